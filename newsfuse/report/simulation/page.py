"""A simulation's report.html: one file that shows its report.json and needs nothing else."""

import json

from markupsafe import Markup

from newsfuse.pipeline.simulation.simulate import MIN_MAX, OURS
from newsfuse.report import page as shared
from newsfuse.report.plain import Json
from newsfuse.report.simulation.findings import cautions, verdict

_PACKAGE = "newsfuse.report.simulation"
_SHARED_SCRIPTS = ("format.js", "dom.js", "charts.js")


def render_simulation(report: Json) -> str:
    style = shared.asset("style.css") + shared.asset("simulation.css", _PACKAGE)
    script = "\n".join([*map(shared.asset, _SHARED_SCRIPTS), shared.asset("simulation.js", _PACKAGE)])
    chart = report["periods"] | {"unit": report["period_unit"]}
    templates = shared.page_templates(_PACKAGE)
    return templates.get_template("simulation.html").render(
        report,
        ours=report["policies"][OURS],
        rival=report["policies"][MIN_MAX],
        verdict=lambda saving, other: verdict(report, saving, other),
        cautions=cautions(report),
        policy=shared.content_policy(style, script),
        style=Markup(style),
        script=Markup(script),
        data=Markup(json.dumps(chart)),  # no text of the user's
    )
