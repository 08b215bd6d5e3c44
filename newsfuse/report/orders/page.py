"""orders.html: one file that needs nothing else, with what to check first and what to send."""

import hashlib
import json

import numpy as np
import pandas as pd
from markupsafe import Markup

from newsfuse.report import page as report
from newsfuse.report.orders import by_supplier
from newsfuse.report.orders.columns import coded, line_columns
from newsfuse.report.orders.details import details_of
from newsfuse.report.orders.purchase_orders import tonights_lines
from newsfuse.report.plain import Json, listed
from newsfuse.report.tables import BEFORE_FORMULA
from newsfuse.review import dead_stock
from newsfuse.review.morning import Morning
from newsfuse.review.reasons import REASONS
from newsfuse.running.workers import Workers

_PACKAGE = "newsfuse.report.orders"
_SHARED_SCRIPTS = ("format", "dom", "charts", "table")
_SCRIPTS = (
    *("lines", "storage", "state"),
    *("deliveries", "warehouses", "checks", "downloads"),
    *("filters", "order_box", "detail", "list", "sending", "earlier", "main"),
)
_FOLLOWING_THE_ORDER = (
    "order",
    "packs",
    "value",
    "total",
    "order_total",
)  # columns that downloads.js works out


def render_orders(morning: Morning, workers: Workers) -> str:
    style = report.asset("style.css") + report.asset("orders.css", _PACKAGE)
    shared = (report.asset(f"{name}.js") for name in _SHARED_SCRIPTS)
    script = "\n".join([*shared, *(report.asset(f"{name}.js", _PACKAGE) for name in _SCRIPTS)])
    content = _content(morning, workers)
    data = json.dumps(content, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    templates = report.page_templates(_PACKAGE)
    return templates.get_template("orders.html").render(
        _overview(morning, content),
        policy=report.content_policy(style, script),
        style=Markup(style),
        script=Markup(script),
        data=Markup(data.replace("<", "\\u003c")),  # so that no name can end the script element
    )


def _content(morning: Morning, workers: Workers) -> Json:
    """What the scripts read."""
    columns, terms = line_columns(morning)
    content = {
        "id": hashlib.sha256(json.dumps(columns).encode()).hexdigest()[:16],
        "through": morning.calendar.label(morning.end),
        "unit": "period" if morning.calendar.numbered else morning.calendar.unit,
        "lines": columns,
        "terms": terms,
        "budget": morning.budget,
        "reasons": [{"title": reason.text.capitalize(), "advice": reason.advice} for reason in REASONS],
        "columns": list(morning.orders),
        "files": [
            _file(*each, morning) for each in by_supplier.supplier_tables(tonights_lines(morning)).items()
        ],
        "before_formula": BEFORE_FORMULA.pattern,
    }
    return content | details_of(morning, content, workers)


def _file(name: str, table: pd.DataFrame, morning: Morning) -> Json:
    """A file to send, with the cells that the lines do not already have."""

    def is_known(column: str) -> bool:
        is_shared = column in morning.orders and table[column].equals(morning.orders[column][table.index])
        return is_shared or column in _FOLLOWING_THE_ORDER

    def cells(column: pd.Series) -> Json | list[float | None]:
        is_numeric = pd.api.types.is_numeric_dtype(column)
        return listed(column.to_numpy(float)) if is_numeric else coded(column.fillna(""))

    own = {column: cells(table[column]) for column in table.columns if not is_known(column)}
    return {"name": name, "rows": table.index.tolist(), "columns": list(table), "cells": own}


def _overview(morning: Morning, content: Json) -> Json:
    """What the templates read."""
    lines, stakes = content["lines"], np.sort(morning.facts["stake"])
    return {
        "unit": content["unit"],
        "dates": lines["date"]["names"],
        "through": content["through"],
        "count": len(stakes),
        "marked": np.count_nonzero(morning.facts["reasons"]),
        "stake": stakes.sum(),
        "share_of_ten": stakes[-10:].sum() / (stakes.sum() or 1),
        "stores": len(lines["store"]["names"]),
        "has_suppliers": any(lines["supplier"]["names"]),
        "has_stock": "stock" in lines,
        "has_open_orders": "on_order" in lines or "overdue" in lines,
        "has_picks": "is_picked" in lines,
        "has_values": "unit_cost" in lines,
        "has_terms": "terms" in lines,
        "record": morning.record,
        "dead_stock": [notice.message for notice in morning.notices if notice.code == dead_stock.CODE],
        "notices": [
            each.message
            for each in morning.notices
            if each.level != "warning" and each.code != dead_stock.CODE
        ],
        "warnings": [notice.message for notice in morning.notices if notice.level == "warning"],
    }
