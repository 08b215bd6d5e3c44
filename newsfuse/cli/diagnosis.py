"""What `newsfuse check` prints."""

from pathlib import Path

from newsfuse.cli.terminal import paragraph, printable, table
from newsfuse.notices import counted, natural_order
from newsfuse.reading.sales.diagnosis import Diagnosis, StoreReading
from newsfuse.reading.trace import FileReading, TableReading

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


def show_diagnosis(diagnosis: Diagnosis, written: Path | None) -> None:
    print("Files")
    for file in diagnosis.files:
        paragraph(f"{file.name}: {_describe(file)}")
    print("\nColumns")
    rows = [
        (each.name, each.role, ", ".join(filter(None, [each.type, each.spelling])), each.why)
        for each in diagnosis.columns
    ]
    table(["column", "used as", "read as", "why"], rows, numeric=[])
    print("\nCalendar")
    calendar = diagnosis.calendar
    planned = f" A plan follows for {counted(calendar.planned, 'period')}." if calendar.planned else ""
    paragraph(
        f"The sales are {calendar.description}, from {calendar.first} to {calendar.last}: "
        f"{counted(calendar.periods, 'period')}.{planned} An absent row counts as {calendar.missing}."
    )
    print("\nStores")
    stores = sorted(diagnosis.stores, key=lambda each: natural_order(each.store))
    table(
        ["store", "rows", "first", "last", "worth a look"],
        [(each.store, f"{each.rows:,}", each.first, each.last, _oddities(each)) for each in stores],
        numeric=[1, 2, 3],
    )
    for reading in diagnosis.tables:
        _show_table(reading, diagnosis.matches.get(reading.kind, ""))
    if written:
        warnings = sum(notice.level == "warning" for notice in diagnosis.notices)
        settle = f"Settle the {counted(warnings, 'warning')} above, and check again. " * bool(warnings)
        flag = "" if written == Path("newsfuse.toml") else f" --config {written}"
        print()
        paragraph(f"Wrote {written}. {settle}Next, run: newsfuse fit{flag}, then newsfuse predict{flag}")
    else:
        print("\n--write FILE saves a config for every file of the run.")
        print("To pin the sales alone, put these lines in newsfuse.toml:\n")
        print("\n".join(map(printable, diagnosis.config.splitlines())))


def _show_table(reading: TableReading, match: str) -> None:
    print(f"\n{reading.kind.replace('_', ' ').capitalize()}")
    system = f", as {reading.system} exports it" if reading.system else ""
    paragraph(f"{reading.file.name}: {_describe(reading.file)}{system}. {match}")
    table(
        ["column", "used as", "why"],
        [(each.name, each.role, each.why) for each in reading.columns],
        numeric=[],
    )


def _describe(file: FileReading) -> str:
    facts = [
        file.format,
        file.encoding,
        file.separator and f"separated by {_SEPARATORS.get(file.separator, repr(file.separator))}",
        file.sheet and f"sheet {file.sheet}",
        file.header_line and f"names in {file.line_word} {file.header_line}",
        file.layout != "long" and file.layout,
        counted(file.rows, "row"),
    ]
    return ", ".join(str(fact) for fact in facts if fact)


def _oddities(store: StoreReading) -> str:
    counts = {
        f"unknown (up to {store.longest_gap:,} in a row)": store.gaps,
        "absent, taken as zero": store.added_zeros,
        "repeated": store.repeats,
        "negative": store.returns,
        "zero": store.zeros,
        "closed": store.closed,
        "sold out": store.sold_out,
        f"far above usual (such as {store.largest_spike})": store.spikes,
    }
    return "; ".join(f"{count:,} {what}" for what, count in counts.items() if count)
