import json
import tomllib

import pandas as pd

from newsfuse.reading import diagnose
from tests.reading.samples import assert_same, chain, csv, read


def messy_export(write):
    frame = chain().assign(Kunden=range(160, 0, -2), Wochentag=lambda frame: frame["date"].dt.day_of_week)
    frame.loc[0, "demand"], frame.loc[1, "demand"] = 99_999, -4
    frame = pd.concat([frame.drop(index=[10, 14]), frame[3:4]]).rename(
        columns={"date": "Datum", "demand": "Menge"}
    )
    return write(("Export\n" + csv(frame, sep=";", decimal=",", date_format="%d.%m.%Y")).encode("cp1252"))


def test_it_tells_how_the_file_was_read(write):
    diagnosis = diagnose(read(messy_export(write), duplicates="last"))
    (file,) = diagnosis.files
    assert (file.encoding, file.separator, file.header_line, file.layout, file.rows) == (
        "cp1252",
        ";",
        2,
        "long",
        79,
    )
    columns = {column.name: column for column in diagnosis.columns}
    assert [columns[name].role for name in ("Menge", "price", "Kunden", "Wochentag")] == [
        "demand",
        "covariate",
        "past only",
        "left out",
    ]
    assert columns["price"].spelling == "decimal comma"
    assert columns["Datum"].spelling.startswith("day-first")
    calendar = diagnosis.calendar
    assert (calendar.description, calendar.first, calendar.last) == ("daily", "2024-01-01", "2024-01-20")
    bond, cologne = diagnosis.stores
    assert (bond.gaps, bond.longest_gap, bond.repeats, bond.spikes) == (2, 2, 1, 0)
    assert (cologne.gaps, cologne.returns, cologne.largest_spike) == (0, 1, "99,999 of Rye on 2024-01-01")


def test_the_config_pins_the_reading(write):
    path = messy_export(write)
    sales = read(path, duplicates="last")
    config = tomllib.loads(diagnose(sales).config)
    assert (config["date-col"], config["decimal"], config["past-only"]) == ("Datum", ",", ["Kunden"])
    pinned = read(path, **{key.replace("-", "_"): value for key, value in config.items()})
    assert_same(pinned, sales)
    assert pinned.covariates == sales.covariates


def test_the_memory_is_plain_json_without_paths(write):
    path = messy_export(write)
    memory = read(path, duplicates="last").memory
    assert json.loads(json.dumps(memory)) == memory
    assert path.parent.name not in json.dumps(memory)
