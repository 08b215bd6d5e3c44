"""Models and reports on disk."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import msgspec

from newsfuse.model.contents import Model
from newsfuse.model.file import FORMAT, model_pieces, read_model
from newsfuse.model.folder import DEFAULT_FOLDER, MODEL_FILE, locked, model_path, open_model_file
from newsfuse.running.files import Content, replace_files
from newsfuse.running.stash import Stash
from newsfuse.running.tuning import expect_workers

Folder = str | PathLike[str]
_LARGE = 3 << 20  # bytes of a model whose night is worth worker processes


def load_model(folder: Folder = DEFAULT_FOLDER) -> Model:
    """Open the model that `fit` or `save_model` wrote into a folder."""
    expect_work(folder)
    model, version = read_saved(folder)
    if version == FORMAT or model.options.plain:
        return model
    from newsfuse.pipeline.upgrade import relearned

    return relearned(model)


def expect_work(folder: Folder) -> None:
    """For a large model, the workers get ready while the files are being read."""
    with suppress(OSError):
        if model_path(Path(folder)).stat().st_size > _LARGE:
            expect_workers()


def read_saved(folder: Folder) -> tuple[Model, int]:
    """With its format. The automatic rules of an earlier one are yet to be learned again."""
    with open_model_file(Path(folder)) as file:
        return read_model(file, str(model_path(Path(folder))))


def save_model(model: Model, folder: Folder = DEFAULT_FOLDER) -> None:
    """Write model.json, rules.csv, report.json and report.html, all in one step."""
    with locked(Path(folder)):
        write_model(model, report_of(model), Path(folder))


def validation_report(model: Model) -> dict[str, Any]:
    """The content of report.json."""
    report = report_of(model)
    return report | {"series": list(report["series"])}


def report_of(model: Model) -> dict[str, Any]:
    from newsfuse.report.figures import build_report

    # A rule that was kept for a part of its products has a scorecard that counts the others again.
    whole = (
        rule.validation.scorecard
        for rule in model.rules
        if {series.product for series in rule.validation.scorecard.series} <= set(rule.products)
    )
    return build_report(model, whole, model.notices)


def write_model(model: Model, report: dict[str, Any], folder: Path) -> None:
    from newsfuse.model.rules_table import rules_table
    from newsfuse.report.tables import csv_pieces

    rules = csv_pieces(Stash(rules_table(model)), digits=10 if model.options.plain else 5)
    replace_files(folder, {**report_files(report), "rules.csv": rules, MODEL_FILE: model_pieces(model)})


def report_files(report: dict[str, Any]) -> dict[str, Content]:
    from newsfuse.report.page import render_page

    return {"report.json": _report_pieces(report), "report.html": render_page(report).encode()}


def _report_pieces(report: dict[str, Any]) -> Iterator[bytes]:
    encode = msgspec.json.Encoder(enc_hook=float).encode
    yield encode({key: part for key, part in report.items() if key != "series"})[:-1] + b',"series":['
    series, comma = iter(report["series"]), b""
    while rows := list(islice(series, 1000)):
        yield comma + encode(rows)[1:-1]
        comma = b","
    yield b"]}\n"
