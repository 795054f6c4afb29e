"""The results page, which is one HTML file that needs no network. This package may import the rest of report.

``views`` and ``variants`` gather its data, and ``links`` ties its prose to them. In assets/, page.html.jinja lays it
out and the scripts draw it with Vega-Lite.
"""

from functools import cache
from typing import Any

import jinja2
import vl_convert
from markdown_it import MarkdownIt
from markupsafe import Markup

from ecit_paper.report import prose
from ecit_paper.report.claims import verdicts
from ecit_paper.report.page import views
from ecit_paper.report.page.links import Linker
from ecit_paper.report.study import Study

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("ecit_paper.report.page", "assets"),
    undefined=jinja2.StrictUndefined,
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {
    "separators": (",", ":"),
    "ensure_ascii": False,
    "allow_nan": False,
}
_chart_library = cache(vl_convert.javascript_bundle)  # It takes two seconds to build.


def _html(markdown: str) -> Markup:
    return Markup(MarkdownIt("commonmark", {"html": False}).enable("table").render(markdown))


def render(study: Study, for_report: dict[str, Any]) -> str:
    """Return the page. ``for_report`` has the other values for the template of report.md, which is a section."""
    papers, ours = views.gather(study)
    linker = Linker(study, [*papers, *(view for own in ours.values() for view in own)])
    return _TEMPLATES.get_template("page.html.jinja").render(
        study=study,
        verdicts=verdicts,
        papers=papers,
        ours=ours,
        linker=linker,
        html=_html,
        passage=lambda name, **values: _html(prose.render(name, study=study, **values)),
        findings=lambda name: _html(linker.render(name, **for_report)),
        comparison=views.picture(study.run.figures / "comparison.png"),
        chart_library=Markup(_chart_library()),
    )
