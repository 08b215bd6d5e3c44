"""Models and reports on disk."""

from os import PathLike
from pathlib import Path
from typing import Any

import msgspec

from newsfuse.model.contents import Model
from newsfuse.model.file import decode_model, encode_model
from newsfuse.model.folder import DEFAULT_FOLDER, MODEL_FILE, locked, model_path, read_model_file
from newsfuse.running.files import replace_files

Folder = str | PathLike[str]


def load_model(folder: Folder = DEFAULT_FOLDER) -> Model:
    """Open the model that `fit` or `save_model` wrote into a folder."""
    return decode_model(read_model_file(Path(folder)), str(model_path(Path(folder))))


def save_model(model: Model, folder: Folder = DEFAULT_FOLDER) -> None:
    """Write model.json, rules.csv, report.json and report.html, all in one step."""
    with locked(Path(folder)):
        write_model(model, validation_report(model), Path(folder))


def validation_report(model: Model) -> dict[str, Any]:
    """The content of report.json."""
    from newsfuse.report.figures import build_report

    # A rule that was kept for a part of its products has a scorecard that counts the others again.
    whole = [
        rule
        for rule in model.rules
        if {s.product for s in rule.validation.scorecard.series} <= set(rule.products)
    ]
    return build_report(model, [rule.validation.scorecard for rule in whole], model.notices)


def write_model(model: Model, report: dict[str, Any], folder: Path) -> None:
    from newsfuse.model.rules_table import rules_table
    from newsfuse.report.tables import as_csv

    rules = as_csv(rules_table(model), digits=10 if model.options.plain else 5)
    replace_files(folder, {**report_files(report), "rules.csv": rules, MODEL_FILE: encode_model(model)})


def report_files(report: dict[str, Any]) -> dict[str, bytes]:
    from newsfuse.report.page import render_page

    figures = msgspec.json.encode(report, enc_hook=float) + b"\n"
    return {"report.json": figures, "report.html": render_page(report).encode()}
