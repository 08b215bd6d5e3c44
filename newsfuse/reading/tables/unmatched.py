"""Rows that match nothing, in files that need not mention every store and product."""

from collections.abc import Sequence

from newsfuse.domain.series import Series
from newsfuse.notices import Notice
from newsfuse.reading import Keyed
from newsfuse.reading.tables.matching import mismatches


def notices_of(file: Keyed, series: Sequence[Series]) -> list[Notice]:
    unmatched = mismatches(file, series, "") if len(file.table) else []
    return [*file.notices, *(notice for notice in unmatched if notice.code != "no-row")]
