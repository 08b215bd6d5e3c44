"""The projection as one file that needs nothing else."""

import json

from markupsafe import Markup

from newsfuse.report import page as shared
from newsfuse.report.plain import Json

_PACKAGE = "newsfuse.report.projection"
_SHARED_SCRIPTS = ("format.js", "dom.js", "charts.js", "table.js")


def render_projection(figures: Json) -> str:
    style = shared.asset("style.css") + shared.asset("projection.css", _PACKAGE)
    script = "\n".join([*map(shared.asset, _SHARED_SCRIPTS), shared.asset("projection.js", _PACKAGE)])
    template = shared.page_templates(_PACKAGE).get_template("projection.html")
    return template.render(
        figures,
        policy=shared.content_policy(style, script),
        style=Markup(style),
        script=Markup(script),
        data=Markup(json.dumps(figures).replace("<", "\\u003c")),  # so that no name can end the element
    )
