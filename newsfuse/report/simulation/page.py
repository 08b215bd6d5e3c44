"""A simulation's report.html: one file that shows its report.json and needs nothing else."""

import json

from markupsafe import Markup

from newsfuse.pipeline.simulation.simulate import MIN_MAX, OURS
from newsfuse.report import page as shared
from newsfuse.report.plain import Json

_SHARED_SCRIPTS = ("format.js", "dom.js", "charts.js")
_MOST_PRODUCTS = 200


def render_simulation(report: Json) -> str:
    style = shared.asset("style.css") + _asset("simulation.css")
    script = "\n".join([*map(shared.asset, _SHARED_SCRIPTS), _asset("simulation.js")])
    dearest = sorted(report["products"], key=lambda each: -each["policies"][OURS]["cost"])
    templates = shared.page_templates("newsfuse.report.simulation")
    return templates.get_template("simulation.html").render(
        report,
        ours=report["policies"][OURS],
        rival=report["policies"][MIN_MAX],
        dearest=dearest[:_MOST_PRODUCTS],
        policy=shared.content_policy(style, script),
        style=Markup(style),
        script=Markup(script),
        data=Markup(json.dumps(report["periods"])),  # only dates and numbers
    )


def _asset(name: str) -> str:
    return shared.asset(name, "newsfuse.report.simulation")
