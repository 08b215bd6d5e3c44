"""From sheets to rows that are sorted and unique, one part of the products at a time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from newsfuse.domain.calendar import Calendar
from newsfuse.errors import InputError
from newsfuse.reading.columns.arranging import arrange_sales
from newsfuse.reading.columns.content import are_receipt_lines
from newsfuse.reading.columns.keys import KEYS, are_numbers
from newsfuse.reading.columns.layout import STORE_HEADS, UNFOLDED
from newsfuse.reading.columns.outline import NESTED
from newsfuse.reading.columns.roles import Roles
from newsfuse.reading.covariates.attributes import Attributes
from newsfuse.reading.covariates.selection import Selection
from newsfuse.reading.lines.filters import rules_of
from newsfuse.reading.lines.movements import warn_of_unknown_types
from newsfuse.reading.lines.overlaps import later_file_wins
from newsfuse.reading.lines.quantities import are_negated, refuse_mixed_units
from newsfuse.reading.memory import Habits
from newsfuse.reading.options import ReadOptions
from newsfuse.reading.sales import repeats
from newsfuse.reading.sales.alike import arranged_alike
from newsfuse.reading.sales.records import NO_STORE, Records, read_records
from newsfuse.reading.sales.rows import Rows
from newsfuse.reading.sales.totals import Sieve
from newsfuse.reading.sheets.cells import Mask, Sheet, narrowed
from newsfuse.reading.sorting import refuse_other_kinds
from newsfuse.reading.timing.through import without_later_sales
from newsfuse.reading.trace import Trace
from newsfuse.reading.values.timeline import check_span, choose_calendars, periods_of, refuse_other_rhythms

_FACTS = ("demand", "open", "said_open", "sold_out", "ordered")
_BLANK_STORES = 0.02


class Drafter:
    """Settles on `sheets` what each column is and how it is spelled. They are all rows, or a sample."""

    def __init__(self, sheets: Sequence[Sheet], options: ReadOptions, earlier: Habits, trace: Trace) -> None:
        self.options, self.earlier, self.trace = options, earlier, trace
        refuse_other_kinds(sheets)
        tables = arranged_alike(sheets, options, earlier, trace)
        if not tables:
            reasons = " ".join(
                n.message for n in trace.summary() if n.code in ("filter", "void-lines", "movements")
            )
            raise InputError(f"No row of {sheets[0].name} counts as a sale. {reasons}")
        records = read_records(tables)
        negated = are_negated(records.table["demand"].to_numpy(), earlier, records.files[0].name, trace)
        self.habits = replace(_habits_of(tables, records, earlier), negated=negated)
        if negated and not (earlier.remembered or self.habits.movement or options.keep or options.drop):
            keys = [records.table[key].array.codes for key in KEYS] + [records.table["day"].factorize()[0]]
            warn_of_unknown_types(records.extras.values(), keys, records.files[0].name, trace)
        self.sample = self._as_sold(records, earlier)
        self.row_calendar, self.calendar = self._calendars(self.sample)
        self.habits = replace(self.habits, row_calendar=self.row_calendar, calendar=self.calendar)
        self.selection = Selection(self.sample, options, earlier, trace)
        self.attributes = Attributes(self.sample, earlier)
        self.are_receipts = False
        self._roles = {roles.sheet.name: roles.found for roles in tables}
        self._sieve = Sieve(self.sample, trace)
        trace.files += records.files
        if len({tuple(sheet.columns) for sheet in sheets}) == 1 and records.files[0].layout == "long":
            trace.headers["sales"] = tuple(sheets[0].columns)

    def records_of(self, sheets: Sequence[Sheet]) -> Records | None:
        """Further rows of the same files, read as the sample was."""
        quiet = Trace(tallies=self.trace.tallies)  # all but the counts has been said of the sample
        habits = replace(self.habits, ids=self.earlier.ids, ids_were_numbers=self.earlier.ids_were_numbers)
        options = replace(self.options, date_format=self.sample.date_format or self.options.date_format)
        options = options if len(self._roles) == 1 else self.options
        pinned = (
            Roles(s, options, replace(habits, roles=self._roles.get(s.name, habits.roles)), quiet)
            for s in sheets
        )
        tables = list(filter(None, (arrange_sales(roles, by_content=False) for roles in pinned)))
        return self._as_sold(read_records(tables), habits) if tables else None

    def rows_of(self, records: Records) -> Rows | None:
        options, trace = self.options, self.trace
        refuse_mixed_units(
            records.table["product"].array.codes, records.extras.values(), records.files[0].name
        )
        table = self._in_order(records)
        if table.empty:
            return None
        rows = self.selection.add_values(table, records)
        trace.returns.update(rows.by_store(rows.demand < 0))
        rows = later_file_wins(rows, records, trace)
        self.attributes.add(rows, records)
        if records.has_cut_weeks:
            rows = repeats.join_cut_weeks(rows, records, trace)
        duplicates = options.duplicates or self.earlier.duplicates
        self.are_receipts |= duplicates != "last" and repeats.are_receipts(rows, records)
        if self.are_receipts:
            rows = self.selection.drop_receipt_fields(rows)
        return repeats.settle_repeats(rows, records, self.duplicates, self.row_calendar, trace)

    @property
    def duplicates(self) -> str | None:
        return "sum" if self.are_receipts else self.options.duplicates or self.earlier.duplicates

    def _as_sold(self, records: Records, habits: Habits) -> Records:
        stores = records.table["store"]
        if self.habits.blank_store and "" in stores.cat.categories:
            named = stores.cat.rename_categories({"": NO_STORE})
            ordered = named.cat.reorder_categories(sorted(named.cat.categories))
            records = replace(records, table=records.table.assign(store=ordered))
        if self.habits.negated:
            records = replace(records, table=records.table.assign(demand=0 - records.table["demand"]))
        through = self.options.through
        return records if through is None else without_later_sales(records, through, habits)

    def _calendars(self, records: Records) -> tuple[Calendar, Calendar]:
        options, name = self.options, records.files[0].name
        if records.table["demand"].isna().all() and not self.earlier.remembered:
            raise InputError(f"{name} has no sales: every demand is blank. Check --demand-col.")
        if not records.counts:
            check_span(records.days, records.table["day"].to_numpy(), records.place, self.trace)
        calendars = choose_calendars(records.days, records.counts, options.period, self.earlier)
        if not (options.period or options.missing or self.earlier.remembered):
            refuse_other_rhythms(records.days, calendars[0], name)
        return calendars

    def _wanted(self, records: Records) -> Mask:
        wanted, days = self._sieve.proper(records), records.table["day"].to_numpy()
        known = records.table["demand"].notna().to_numpy()
        is_wide = np.array([file.layout != "long" for file in records.files])
        if is_wide.any() and (known & wanted).any():
            # In a wide table a blank cell is the only way to have no row.
            wanted &= known | ~is_wide[records.table["file"]] | (days > days[known].max())
        return wanted

    def _in_order(self, records: Records) -> pd.DataFrame:
        """The wanted records with their periods, by product, store and period, and then as in their files."""
        table, forced = records.table, bool(self.options.period)
        period = periods_of(table["day"].to_numpy(), records.counts, self.row_calendar, forced, records.place)
        # Keys of one or two bytes are sorted by counting, and are quick to fetch in the new order.
        first = period.min()
        offset = narrowed(period - first, int(period.max() - first))
        order = np.lexsort((offset, table["store"].array.codes, table["product"].array.codes))
        wanted = self._wanted(records)
        order = order if wanted.all() else order[wanted[order]]
        columns = {name: table[name].array.take(order) for name in ("product", "store")}
        columns["period"] = np.add(offset[order], first, dtype=np.int64)
        columns |= {name: table[name].to_numpy().take(order) for name in _FACTS if name in table}
        return pd.DataFrame(columns, index=pd.Index(order, copy=False), copy=False)


def _has_blank_store(records: Records, trace: Trace) -> bool:
    """Whether a real share of the receipts name no store. A stray blank is a fault, and is left out."""
    stores = records.table["store"]
    if "" not in stores.cat.categories or NO_STORE in stores.cat.categories:
        return False
    if (stores == "").mean() < _BLANK_STORES or not are_receipt_lines(
        records.moments, records.extras.values()
    ):
        return False
    trace.notice("blank-store", f"The receipts that name no store count as the store '{NO_STORE}'.")
    return True


def _habits_of(tables: list[Roles], records: Records, earlier: Habits) -> Habits:
    sheet, options = tables[-1].sheet, tables[-1].options
    stores, products = (records.table[key].cat.categories for key in KEYS)
    only_store, only_product = (ids[0] if len(ids) == 1 else None for ids in (stores, products))
    code_pages = (f.encoding for f in records.files if f.encoding and not f.encoding.startswith("utf"))
    found = (pair for roles in tables for pair in roles.found.items())
    numbers = [key for key in KEYS if any(key in roles and are_numbers(roles[key]) for roles in tables)]
    rules = rules_of(options, earlier)
    return Habits(
        roles={role: name for role, name in found if name not in (*UNFOLDED, NESTED)},
        ignore=[*options.ignore, *earlier.ignore],
        store_columns=sheet.columns[STORE_HEADS].texts.to_pylist() if sheet.heads == STORE_HEADS else [],
        only_store=earlier.only_store if earlier.remembered else only_store,
        only_product=earlier.only_product if earlier.remembered else only_product,
        store_from_file=earlier.store_from_file or bool(records.file_stores),
        file_stores=records.file_stores,
        separator=sheet.file.separator,
        encoding=next(code_pages, None),
        sheet=options.sheet,
        decimal=records.decimal or earlier.decimal,
        date_format=records.date_format or earlier.date_format,
        ids_were_numbers=earlier.ids_were_numbers if earlier.remembered else numbers,
        timezone=options.timezone or earlier.timezone or records.timezone,
        movement=next((roles.movement for roles in tables if roles.movement), earlier.movement),
        blank_store=earlier.blank_store if earlier.remembered else _has_blank_store(records, tables[0].trace),
        keep=rules["keep"],
        drop=rules["drop"],
    )
