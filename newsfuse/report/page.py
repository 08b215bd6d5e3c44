"""report.html: one file that shows report.json and needs nothing else."""

import base64
import hashlib
from collections import Counter
from functools import cache
from importlib.resources import files
from itertools import accumulate

import msgspec
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from newsfuse.domain import wording
from newsfuse.notices import counted
from newsfuse.report.plain import Json
from newsfuse.report.service import missed_aim
from newsfuse.report.template_cache import TemplateCache

MOST_SERIES = 20_000  # about 6 MB
_SCRIPTS = ("format.js", "dom.js", "charts.js", "table.js", "sharing.js", "stores.js", "main.js")


def render_page(report: Json) -> str:
    style, script = asset("style.css"), "\n".join(map(asset, _SCRIPTS))
    shown = _shortened(report) if len(report["series"]) > MOST_SERIES else report
    return (
        page_templates()
        .get_template("page.html")
        .render(
            report,
            missed_aim=missed_aim(report),
            policy=content_policy(style, script),
            style=Markup(style),
            script=Markup(script),
            data=Markup(_embedded(shown)),
            detailed=sum(len(rule["products"]) for rule in shown["rules"] if rule)
            if shown is not report
            else None,
        )
    )


@cache
def page_templates(*packages: str) -> Environment:
    """With the templates of those packages before the shared ones."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(each) for each in (*packages, "newsfuse.report")]),
        bytecode_cache=TemplateCache(),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        amount=wording.amount,
        percent=wording.percent,
        when=wording.when,
        unit_cost=wording.unit_cost,
        counted=counted,
        units=wording.units,
        span=wording.span,
    )
    return environment


def asset(name: str, package: str = "newsfuse.report") -> str:
    return (files(package) / "assets" / name).read_text(encoding="utf-8")


def content_policy(style: str, script: str) -> str:
    """The browser may apply this style and run this script, and fetch nothing."""
    style_hash, script_hash = (
        base64.b64encode(hashlib.sha256(text.encode()).digest()).decode() for text in (style, script)
    )
    return (
        f"default-src 'none'; style-src 'sha256-{style_hash}'; script-src 'sha256-{script_hash}'; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )


def _shortened(report: Json) -> Json:
    """With the series and rules of the dearest products alone. The others' rules are null."""
    products, rules = report["products"], report["rules"]
    costs, sizes = Counter[int](), Counter[int]()
    for row in (row for row in products if row["rule"] is not None):
        costs[row["rule"]] += (row["cost"] or 0) * row["orders"]
        sizes[row["rule"]] += row["following"] + row["departing"]
    dearest = sorted(sizes, key=lambda rule: -costs[rule])
    totals = accumulate(sizes[rule] for rule in dearest)
    kept = {dearest[0], *(rule for rule, total in zip(dearest, totals, strict=True) if total <= MOST_SERIES)}
    names = {product for rule in kept for product in rules[rule]["products"]}
    series = [row for row in report["series"] if row["product"] in names]
    return report | {"series": series, "rules": [rule if k in kept else None for k, rule in enumerate(rules)]}


def _embedded(report: Json) -> str:
    """The series go without their repeated keys, and no `<` is left that could end the script element."""
    series = list(report["series"])
    packed = {"keys": list(series[0]) if series else [], "rows": [list(row.values()) for row in series]}
    text = msgspec.json.encode(report | {"series": packed}, enc_hook=float).decode()
    return text.replace("<", "\\u003c")
