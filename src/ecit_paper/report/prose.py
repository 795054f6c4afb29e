"""Fills in the Markdown templates of templates/.

Whatever a template prints with ``{{ }}`` is escaped for Markdown, so users' names and titles stay text. The output of a
macro counts as Markdown already. A misspelt name is an error. A passage between ``{% call if_run() %}`` and ``{%
endcall %}`` is left out if the results that it quotes are missing.
"""

import re
import statistics
from collections.abc import Callable, Collection, Iterable

import jinja2
import pandas as pd
from markupsafe import Markup

from ecit_paper.draw import labels, markup, paper
from ecit_paper.report import comparison
from ecit_paper.report.claims import grids, verdicts
from ecit_paper.report.study import NotRun, Paired, Rate
from ecit_paper.summarise.thresholds import MOST_TYPE1


def _escaped(value: object) -> Markup:
    return value if isinstance(value, Markup) else Markup(markup.markdown_text(str(value)))


def _if_run(otherwise: str = "", *, caller: Callable[[], Markup]) -> Markup:
    try:
        return caller()
    except NotRun:
        return Markup(otherwise)


def _listed(words: Iterable[str], conjunction: str = "and") -> str:
    *first, last = words
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def _span(values: Collection[float], style: str = ",.0f") -> str:
    """Write the range of some values, as in "50 to 300", or their one value."""
    return " to ".join(dict.fromkeys(format(end(values), style) for end in (min, max)))


def _trials(rows: pd.DataFrame) -> str:
    return f"({_span(rows['trials'])} trials)"


def _measured(rate: Rate, style: str = ".2f") -> str:
    return f"{rate.value:{style}} ({rate.trials:,} trials)"


def _change(rates: Paired, style: str = ".2f") -> str:
    return f"from {rates.first.value:{style}} to {_measured(rates.second, style)}"


def _points(difference: float, style: str = ".1f") -> str:
    return format(100 * difference, style)


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("ecit_paper.report"),
    undefined=jinja2.StrictUndefined,
    finalize=_escaped,
    autoescape=True,  # makes macros return Markup, which is how _escaped knows them
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(PREVIEW=labels.PREVIEW, ARTIFACTS=paper.ARTIFACTS, KINDS=comparison.KINDS.values())
_TEMPLATES.globals.update(MOST_TYPE1=MOST_TYPE1, grids=grids, verdicts=verdicts)
_TEMPLATES.globals.update(if_run=_if_run, label=labels.value, max=max, min=min)
_TEMPLATES.filters.update(number=format, rate="{:.2f}".format, listed=_listed, median=statistics.median)
_TEMPLATES.filters.update(span=_span, trials=_trials, measured=_measured, change=_change, points=_points)


def render(template: str, **values: object) -> str:
    """Fill in templates/<template>.md.jinja, and leave one blank line between paragraphs."""
    text = _TEMPLATES.get_template(f"{template}.md.jinja").render(values)
    return re.sub(r"\n{3,}", "\n\n", text).strip() + "\n"
