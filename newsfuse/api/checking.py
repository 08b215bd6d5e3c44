"""`check`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from newsfuse.api.config_file import config_text, write_config
from newsfuse.api.item_inputs import budget_of, checked_items, read_item_files
from newsfuse.api.keywords import Sources, read_options
from newsfuse.api.night_files import READERS, read_night_file
from newsfuse.coordination.supply import Supply
from newsfuse.domain.costs import flag_costs
from newsfuse.domain.items import ItemTable
from newsfuse.domain.series import Series, keys_for
from newsfuse.domain.settings import FitOptions
from newsfuse.errors import InputError
from newsfuse.history.ledger import Ledger
from newsfuse.inventory.cost_file import cost_table
from newsfuse.inventory.overrides import Overrides
from newsfuse.inventory.stock import Stock
from newsfuse.notices import Notice, counted, listing
from newsfuse.options.config import read_config
from newsfuse.options.declaration import checked, subset
from newsfuse.options.groups import CheckKeywords, RuleKeywords
from newsfuse.options.reading import column_entries
from newsfuse.pipeline.prediction import about_plan
from newsfuse.reading import Diagnosis, Keyed, diagnose, read_costs, read_plan, read_sales
from newsfuse.reading.sheets.paths import tables_in
from newsfuse.reading.sorting import sorted_by_kind
from newsfuse.reading.tables.matching import row_keys
from newsfuse.report.orders.book import Book

_BY_SUPPLIER = ("suppliers", "deliveries")


def check(
    sales: Sources, *, write: str | PathLike[str] | None = None, **options: Unpack[CheckKeywords]
) -> Diagnosis:
    """How every file of a run is read, and what is odd in it, by the checks of `fit` and `predict`.

    A folder may also hold the other files. `write` names a config to write, which pins every choice.
    """
    given, path = checked(options, CheckKeywords), None if write is None else Path(write)
    kept = read_config(path) if path and path.exists() else {}
    if path:  # the headers are pinned anew
        entries = column_entries(given.get("columns"))
        given["columns"] = [entry for entry in entries if not entry.partition("=")[0].endswith(".header")]
    sales, found, notices = _sorted(sales, given)
    given = found | given
    read = read_sales(sales, read_options(given))
    run = _Run(given, Ledger.of([read]), FitOptions(**subset(given, RuleKeywords)))
    run.check_files()
    diagnosis = diagnose(read)
    diagnosis = replace(
        diagnosis,
        notices=(*notices, *diagnosis.notices, *run.notices),
        tables=tuple(file.reading for file in run.files.values() if file.reading),
        matches={
            name: _match(file, run.series) for name, file in run.files.items() if name not in _BY_SUPPLIER
        },
    )
    if path is None:
        return diagnosis
    text = config_text(
        {"files": sales} | given, diagnosis, read.trace.headers | run.headers, kept, path.parent
    )
    write_config(path, text)
    return replace(diagnosis, config=text)


@dataclass
class _Run:
    """Goes on after a faulty file, so that one run names the faults of all."""

    given: Mapping[str, Any]
    ledger: Ledger
    options: FitOptions
    items: ItemTable = field(default_factory=ItemTable)
    files: dict[str, Keyed] = field(default_factory=dict)
    headers: dict[str, tuple[str, ...]] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def check_files(self) -> None:
        with self._noting_faults():
            self._check_items()
        with self._noting_faults():
            self._check_plan()
        for name in READERS:
            with self._noting_faults():
                memory, series = self.ledger.memory, self.ledger.series
                if file := read_night_file(name, self.given, memory, series, self.items, self.options):
                    self.files[name] = file
        with self._noting_faults():
            self._check_shelves()
        with self._noting_faults():
            self._check_limits()
        if self.faults:
            raise InputError(" Also: ".join(self.faults))

    @property
    def series(self) -> list[Series]:
        return list(self.items.of_network(self.ledger.series, self.options))

    @contextmanager
    def _noting_faults(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.faults.append(str(error))

    def _check_items(self) -> None:
        given, ledger = self.given, self.ledger
        if "costs" in given:
            self.files["costs"] = read_costs(given["costs"], ledger.memory, read_options(given).spelling())
        flags = flag_costs(*(given.get(name) for name in ("b", "h", "service_level")))
        costs, notices = cost_table(flags, self.files.get("costs"), ledger.series)
        files = read_item_files(given, ledger.memory)
        self.files |= files
        self.items, found = checked_items(files, given, ledger, self.options, costs)
        self.notices += [*notices, *found, *budget_of(given, self.items, ledger.series, self.options)[1]]
        if "items" in files:
            rows = counted(len(self.items.rows), "row")
            self.notices.append(Notice("items", f"The items have {rows}, and none contradicts another."))

    def _check_plan(self) -> None:
        if "future" in self.given:
            plan = read_plan(self.given["future"], self.ledger.memory, read_options(self.given))
            self.headers["future"] = plan.header
            self.notices += [*plan.notices, *about_plan(plan, self.series, "order")]

    def _check_shelves(self) -> None:
        ledger, open_orders = self.ledger, self.files.get("open_orders")
        end = ledger.end() or ledger.first
        if "book" in self.given and "open_orders" not in self.given:
            book = Book(Path(self.given["book"]), ledger.calendar, end)
            open_orders, notices = book.open_orders(ledger.memory, read_options(self.given))
            self.notices += notices
        terms = self.items.of_network(ledger.series, self.options)
        terms_of = partial(self.items.terms, options=self.options)
        stock = Stock.of_files(
            self.files.get("stock"), open_orders, list(terms), end, ledger.calendar, terms_of
        )
        for series, own in terms.items():
            stock.of(series, own)
        self.notices += stock.notices

    def _check_limits(self) -> None:
        self.notices += Supply.of_file(
            self.files.get("supply"), self.series, set(), self.ledger.calendar
        ).notices
        self.notices += Overrides.of_file(self.files.get("adjust"), self.series).notices


def _sorted(sales: Sources, given: Mapping[str, Any]) -> tuple[Sources, dict[str, Path], list[Notice]]:
    """The sales among the files named, and by keyword those of the others that are not given anyway."""
    named = [sales] if isinstance(sales, str | PathLike) else sales
    if not isinstance(named, Sequence) or not all(isinstance(each, str | PathLike) for each in named):
        return sales, {}, []
    paths = [file for path in map(Path, named) for file in (tables_in(path) if path.is_dir() else [path])]
    taken = {Path(value).resolve() for value in given.values() if isinstance(value, str | PathLike)}
    rest = [path for path in paths if path.resolve() not in taken]
    if not rest or not all(path.is_file() for path in paths):
        return sales, {}, []
    kinds = sorted_by_kind(rest, read_options(given))
    if kinds["sales"] == paths:
        return sales, {}, []
    others = {kind: own for kind, own in kinds.items() if kind != "sales"}
    for kind, own in others.items():
        if len(own) > 1 or kind in given:
            files = listing([*own, *([given[kind]] if kind in given else [])])
            raise InputError(
                f"{files} each look like the file for {_flag(kind)}. Name the sales alone, and each other "
                "file with its flag."
            )
    sorting = listing((f"{listing(own)} for {_flag(kind)}" for kind, own in kinds.items()), 20)
    notice = Notice("sorted-files", f"Took {sorting}. If that is wrong, name each file with its flag.")
    return kinds["sales"], {kind: own[0] for kind, own in others.items()}, [notice]


def _flag(kind: str) -> str:
    return "the sales" if kind == "sales" else f"--{kind.replace('_', '-')}"


def _match(file: Keyed, series: Sequence[Series]) -> str:
    """How a file's rows meet the sales."""
    if not {"store", "product"} & set(file.table) or "members" in file.table:
        return ""
    keys, known = row_keys(file), {key for each in series for key in keys_for(each)}
    listed = set(keys)
    covered = sum(not listed.isdisjoint(keys_for(each)) for each in series)
    unmatched_keys = sum(key not in known for key in keys)
    unmatched = f", and {counted(unmatched_keys, 'row')} for none of them" if unmatched_keys else ""
    return f"It has rows for {covered:,} of the {len(series):,} items in stores{unmatched}."
