"""The costs of a unit short and of a unit left over, by product, store or both."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from newsfuse.reading.options import AUTOMATIC, ReadOptions
from newsfuse.reading.sheets.cells import Column, matches
from newsfuse.reading.sheets.formats import Source
from newsfuse.reading.tables.keyed import Keyed, KeyedFile
from newsfuse.reading.tables.kinds import FileKind, Role

COSTS = FileKind("costs", {"b": Role.of("shortage_cost"), "h": Role.of("leftover_cost")})
_TIERS = re.compile(r"\d*\.?\d+(,\d*\.?\d+@\d*\.?\d+)+")


def read_costs(
    source: Source, memory: dict[str, Any] | None = None, options: ReadOptions = AUTOMATIC
) -> Keyed:
    """`b` and `h` spelled as for their flags: "9", "0.5" or "9,15@10"; "" where the file does not say."""
    file = KeyedFile.open(COSTS, source, memory, options)
    file.require("b", "h", what="none of the columns b and h")
    values = {role: cost_texts(file, file.column(role)) for role in COSTS.roles}
    file.refuse_repeats()
    return file.finish(values)


def cost_texts(file: KeyedFile, column: Column) -> list[str]:
    tiered = matches(column.texts, "@")
    texts = column.texts.to_pylist()
    flat = replace(
        column, texts=pa.array(["" if is_tiered else t for t, is_tiered in zip(texts, tiered, strict=True)])
    )
    amounts = file.amounts(flat)
    tiers = np.array([_tiers(text) for text in texts])[column.codes]
    fault = "is not a cost. Write positive tiers as 9,15@10, or with decimal commas as 0,9;1,5@10"
    file.refuse(tiered[column.codes] & (tiers == ""), column, fault)
    file.refuse(amounts == 0, column, "is not a positive cost. Correct it, or leave it empty")
    plain = [
        "" if np.isnan(amount) else np.format_float_positional(amount, 12, trim="-") for amount in amounts
    ]
    return [str(tier) or cost for tier, cost in zip(tiers, plain, strict=True)]


def _tiers(text: str) -> str:
    """In the flag's spelling; "" unless the text is tiers of positive numbers."""
    spelled = text.replace(" ", "")
    if ";" in spelled:
        spelled = spelled.replace(",", ".").replace(";", ",")
    return spelled if _TIERS.fullmatch(spelled) and all(map(float, re.split("[,@]", spelled))) else ""
