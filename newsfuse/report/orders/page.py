"""orders.html: one file that needs nothing else, with what to check first and what to send."""

import hashlib
import json

import numpy as np
import pandas as pd
from markupsafe import Markup

from newsfuse.notices import natural_order
from newsfuse.report import page as report
from newsfuse.report.orders import by_supplier
from newsfuse.report.orders.details import details_of
from newsfuse.report.plain import Json, listed, shortened
from newsfuse.report.tables import BEFORE_FORMULA
from newsfuse.review.morning import Morning
from newsfuse.review.reasons import REASONS
from newsfuse.running.workers import Workers

_SHARED_SCRIPTS = ("format.js", "dom.js", "charts.js")
_SCRIPTS = ("lines.js", "downloads.js", "detail.js", "list.js")
_TEXTS = ("date", "store", "product", "supplier", "note", "review")


def render_orders(morning: Morning, workers: Workers) -> str:
    style = report.asset("style.css") + _asset("orders.css")
    script = "\n".join([*map(report.asset, _SHARED_SCRIPTS), *map(_asset, _SCRIPTS)])
    content = _content(morning, workers)
    data = json.dumps(content, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    templates = report.page_templates("newsfuse.report.orders")
    return templates.get_template("orders.html").render(
        _overview(morning, content),
        policy=report.content_policy(style, script),
        style=Markup(style),
        script=Markup(script),
        data=Markup(data.replace("<", "\\u003c")),  # so that no name can end the script element
    )


def _asset(name: str) -> str:
    return report.asset(name, "newsfuse.report.orders")


def _content(morning: Morning, workers: Workers) -> Json:
    """What the scripts read."""
    table, facts = morning.with_terms(), morning.facts
    estimates = {name: facts[name].to_numpy() for name in ("stake", "usual", "expected")}
    columns: Json = {
        **{name: _coded(table[name]) for name in _TEXTS},
        **{name: listed(table[name].to_numpy(float)) for name in ("order", "target", "pack")},
        **{name: listed(shortened(np.round(values, 3), 3)) for name, values in estimates.items()},
        "stock": listed(facts["stock"].to_numpy()),
        "adjusted": table["note"].str.contains("by the planner").astype(int).tolist(),
        "reasons": facts["reasons"].tolist(),
    }
    content = {
        "id": hashlib.sha256(json.dumps(columns).encode()).hexdigest()[:16],
        "unit": "period" if morning.calendar.numbered else morning.calendar.unit,
        "lines": columns,
        "reasons": [{"title": reason.text.capitalize(), "advice": reason.advice} for reason in REASONS],
        "columns": list(morning.orders),
        "supplier_columns": by_supplier.COLUMNS,
        "supplier_files": list(by_supplier.file_names(columns["supplier"]["names"]).values()),
        "before_formula": BEFORE_FORMULA.pattern,
    }
    return content | details_of(morning, content, workers)


def _coded(texts: pd.Series) -> Json:
    """Each distinct text is written once."""
    names = sorted(texts.unique(), key=natural_order)
    return {"names": names, "codes": pd.Index(names, dtype=object).get_indexer(texts).tolist()}


def _overview(morning: Morning, content: Json) -> Json:
    """What the templates read."""
    lines, stakes = content["lines"], np.sort(morning.facts["stake"])
    return {
        "unit": content["unit"],
        "dates": lines["date"]["names"],
        "through": morning.calendar.label(morning.prediction.inputs[0].end) if len(stakes) else None,
        "count": len(stakes),
        "marked": np.count_nonzero(morning.facts["reasons"]),
        "stake": stakes.sum(),
        "share_of_ten": stakes[-10:].sum() / (stakes.sum() or 1),
        "stores": len(lines["store"]["names"]),
        "suppliers": sum(map(bool, lines["supplier"]["names"])),
        "has_stock": morning.facts["stock"].notna().any(),
        "record": morning.record,
        "warnings": [notice.message for notice in morning.notices if notice.level == "warning"],
    }
