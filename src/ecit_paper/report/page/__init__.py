"""The results page, which is one HTML file that needs no network. This package may import the rest of report.

``views`` gathers its data, page.html.jinja lays it out, and page.js draws it with Vega-Lite.
"""

from functools import cache

import jinja2
import vl_convert
from markdown_it import MarkdownIt
from markupsafe import Markup

from ecit_paper.report import prose
from ecit_paper.report.claims import verdicts
from ecit_paper.report.page import views
from ecit_paper.report.study import Study

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("ecit_paper.report", "page"),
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


def render(study: Study, report: str) -> str:
    """Return the page. ``report`` is the Markdown of report.md, which becomes one of its sections."""
    papers, ours = views.gather(study)
    return _TEMPLATES.get_template("page.html.jinja").render(
        study=study,
        verdicts=verdicts,
        papers=papers,
        ours=ours,
        passage=lambda name: _html(prose.render(name, study=study)),
        remarks=lambda judged: _html(prose.render("remarks", judged=judged)),
        report=_html(report),
        comparison=views.picture(study.run.figures / "comparison.png"),
        chart_library=Markup(_chart_library()),
    )
