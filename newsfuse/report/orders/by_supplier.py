"""An orders file for each supplier and a picking list for each warehouse, in a folder of tonight's alone."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd

from newsfuse.errors import InputError
from newsfuse.model.folder import locked
from newsfuse.report.tables import as_csv
from newsfuse.running.files import replace_files

COLUMNS = ["date", "store", "product", "order", "pack", "packs", "supplier"]
_PICKING = ["date", "store", "product", "order", "pack", "packs", "supplied_by", "ship_date"]
_NUMBERING = ["order_number", "order_date", "delivery_date"]
_NAMING = ["supplier_item", "description"]
_MONEY = ["unit_cost", "total", "order_total"]
_OUR_NAME = re.compile(r"(orders|picking)-[\w-]+\.csv")
_LONGEST_STEM = 48  # characters of up to four bytes, in a name of at most 255


def file_names(suppliers: Iterable[str], kind: str = "orders") -> dict[str, str]:
    """Of a name's letters and digits, in lower case. Suppliers that would share one get a digest too."""
    stems = {supplier: _stem(supplier) for supplier in suppliers}
    uses = Counter(stems.values())
    return {
        supplier: f"{kind}-{stem}{f'--{_digest(supplier)}' * (uses[stem] > 1)}.csv"
        for supplier, stem in stems.items()
    }


def supplier_tables(lines: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """By file name, with the orders of 0. `lines` are those of `tonights_lines`."""
    tables, is_picked = dict[str, pd.DataFrame](), lines["supplied_by"] != ""
    for kind, chosen, columns in (("orders", ~is_picked, _columns), ("picking", is_picked, _picking_columns)):
        names = file_names(lines["supplier"][chosen].unique(), kind)
        tables |= {names[name]: own[columns(own)] for name, own in lines[chosen].groupby("supplier")}
    return tables


def write_by_supplier(lines: pd.DataFrame, folder: Path) -> None:
    files = {name: as_csv(own[own["order"] > 0]) for name, own in supplier_tables(lines).items()}
    with held(folder):
        for path in (folder / name for name in files):
            if path.exists() and not _is_ours(path):
                raise InputError(
                    f"--by-supplier would replace {path}, which is not a supplier's orders. Move it, or "
                    "choose another folder."
                )
        earlier = [path for path in folder.iterdir() if path.name not in files and _is_ours(path)]
        # They are emptied in the same step, so that not even a kill leaves an old order among the new.
        replace_files(folder, {path.name: as_csv(pd.DataFrame(columns=COLUMNS)) for path in earlier} | files)
        for path in earlier:
            path.unlink()


@contextmanager
def held(folder: Path) -> Iterator[None]:
    """Leaves no lock file behind, since a script may send whatever the folder holds."""
    lock = folder / ".lock"
    was_there = lock.exists()
    with locked(folder):
        try:
            yield
        finally:
            with suppress(OSError):
                if not was_there:
                    lock.unlink()


def _columns(lines: pd.DataFrame) -> list[str]:
    """Without those that would be blank for all of a supplier's items."""
    naming = [name for name in _NAMING if name in lines and (lines[name] != "").any()]
    if "order_number" not in lines:
        return COLUMNS + naming
    return COLUMNS + _NUMBERING + naming + _MONEY * bool(lines["unit_cost"].notna().any())


def _picking_columns(lines: pd.DataFrame) -> list[str]:
    return _PICKING + [
        name for name in ("order_number", "description") if name in lines and (lines[name] != "").any()
    ]


def _stem(supplier: str) -> str:
    words = re.findall(r"\w+", unicodedata.normalize("NFKC", supplier).casefold())
    return "-".join(words)[:_LONGEST_STEM].rstrip("-") or ("unnamed" if supplier else "no-supplier")


def _digest(supplier: str) -> str:
    return hashlib.sha256(supplier.encode()).hexdigest()[:8]


def _is_ours(path: Path) -> bool:
    """By its name and its header, even after a spreadsheet has saved it in its own way."""
    if not (_OUR_NAME.fullmatch(path.name) and path.is_file()):
        return False
    with path.open("rb") as file:
        header = re.findall("[a-z_]+", file.readline(500).decode("ascii", "ignore"))
    begins_so = header[: len(COLUMNS)] == COLUMNS or header[: len(_PICKING)] == _PICKING
    return begins_so and set(header) <= {*COLUMNS, *_PICKING, *_NUMBERING, *_NAMING, *_MONEY}
