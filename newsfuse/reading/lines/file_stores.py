"""Files without a store column: each a store of its own, or downloads and tills of one."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

import pandas as pd

from newsfuse.notices import listing
from newsfuse.reading.memory import Habits
from newsfuse.reading.sheets.paths import report_name
from newsfuse.reading.trace import Trace

_TILL = re.compile(
    r"(?<![^\W_])(till|register|lane|checkout|kasse|caisse|caja|caixa|kassa|cassa)[\W_]*(\d+|[a-z])$", re.I
)

File = tuple[str, pd.DataFrame]  # its bare name, and its product, day and demand


def remembered_store(label: str, habits: Habits) -> str:
    if not habits.file_stores or label in habits.file_stores:
        return habits.file_stores.get(label, label)
    return report_name(_TILL.sub("", label)) or label


def stores_of(files: Sequence[File], are_all: bool, are_receipts: bool, trace: Trace) -> dict[str, str]:
    """The store for each name; empty if all are one store. `are_all`: no other file names its stores."""
    spans = sorted((rows["day"].min(), rows["day"].max()) for _, rows in files)
    follow_on = (
        end < start or begin < end == start < stop for (begin, end), (start, stop) in pairwise(spans)
    )
    if are_all and all(follow_on):
        trace.warn(
            "store-from-file", "The files name no store and follow on in time, so they count as one store."
        )
        return {}
    stores = {label: label for label, _ in files}
    for name, alike in _by_name(files, lambda label: re.sub(r"\d+", "", label).strip(" _-.")).items():
        if _are_excerpts(alike):
            stores |= {label: name or label for label, _ in alike}
    for name, alike in _by_name(files, report_name).items():
        if not any(_contradict(one, other) for (_, one), (_, other) in pairwise(alike)):
            stores |= {
                label: name or alike[0][0] for label, _ in alike if len(alike) > 1 or stores[label] == label
            }
    if are_receipts:
        tills = (label for label in list(stores) if _TILL.search(report_name(label)))
        stores |= {label: _TILL.sub("", report_name(label)).strip(" _-.") or "store" for label in tills}
    if are_all and len(set(stores.values())) == 1:
        trace.notice("store-from-file", "The files name no store, and count as exports of the same one.")
        return {}
    named = listing(dict.fromkeys(stores.values()))
    trace.notice("store-from-file", f"Files without a store column give their name to the store: {named}.")
    return stores


def _by_name(files: Sequence[File], name_of: Callable[[str], str]) -> dict[str, list[File]]:
    groups: dict[str, list[File]] = {}
    for file in files:
        groups.setdefault(name_of(file[0]), []).append(file)
    return groups


def _shared(one: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """The sales of each, for the products and days that both have."""
    sums = (
        rows.astype({"product": str}).groupby(["product", "day"])["demand"].sum() for rows in (one, other)
    )
    both = pd.concat(sums, axis=1, join="inner", keys=["one", "other"])
    return both[both.any(axis=1)]


def _contradict(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    """A browser numbers the downloads of different stores' reports alike. A last day may be unfinished."""
    both = _shared(one, other)
    days = both.index.get_level_values("day").nunique()
    is_much = days >= max(3, min(one["day"].nunique(), other["day"].nunique()) / 4)
    return bool(is_much and (both["one"] == both["other"]).mean() < 0.5)


def _are_excerpts(files: list[File]) -> bool:
    """Whether each is a later stretch of the same sales as the one before."""

    def continues(one: pd.DataFrame, other: pd.DataFrame) -> bool:
        if one["day"].max() == other["day"].max():
            return False
        both = _shared(one, other)
        return bool(both["one"].nunique() >= 4 and (both["one"] == both["other"]).mean() >= 0.8)

    return len(files) > 1 and all(continues(one, other) for (_, one), (_, other) in pairwise(files))
