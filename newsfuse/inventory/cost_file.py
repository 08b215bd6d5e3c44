"""A costs file, laid over the flags."""

from collections.abc import Sequence

from newsfuse.domain.costs import CostRow, CostTable
from newsfuse.domain.series import Series
from newsfuse.notices import Notice
from newsfuse.reading import Keyed
from newsfuse.reading.tables.matching import mismatches, row_keys


def cost_table(
    flags: CostRow, file: Keyed | None, series: Sequence[Series]
) -> tuple[CostTable, list[Notice]]:
    if file is None:
        return CostTable((flags,)), []
    rows = {Series("", ""): flags}
    for key, b, h in zip(row_keys(file), file.table["b"], file.table["h"], strict=True):
        under = rows.get(key, CostRow(*key, "", ""))
        rows[key] = CostRow(*key, b or under.b, h or under.h) if b or h else under
    return CostTable(tuple(rows.values())), [*file.notices, *mismatches(file, series, "use --b and --h")]
