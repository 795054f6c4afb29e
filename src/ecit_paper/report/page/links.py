"""Links the page's prose to its evidence, by noting which results a passage reads while it is being written.

The templates name no link, so a link cannot drift apart from the number beside it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote, urlencode

import pandas as pd
from markupsafe import Markup

from ecit_paper.draw import markup
from ecit_paper.plan.model import Json
from ecit_paper.report import prose
from ecit_paper.report.claims.estimates import Point
from ecit_paper.report.claims.grids import Correction, Grid, Points
from ecit_paper.report.page.variants import Key, key_of
from ecit_paper.report.page.views import View
from ecit_paper.report.study import NotRun, Study, follows_text

_MOST_LINKS_IN_A_PASSAGE = 3
"""A passage with more evidence links to a section that lists it."""


@dataclass(frozen=True)
class Link:
    text: str
    address: str


_COMPARISON = Link("the published values beside ours", "#numbers")


def _keys_of_points(points: Iterable[Point]) -> list[Key]:
    return [key_of(point.outcome.experiment.file, point.series.cell.key, point.labels) for point in points]


class _WatchedJudge:
    def __init__(self, study: Study, read: list[Key | Link]) -> None:
        self._judge, self._read = study.judge, read

    def __getattr__(self, name: str) -> Any:
        return getattr(self._judge, name)

    def points(self, grid: Grid, correction: Correction | None) -> Points:
        points = self._judge.points(grid, correction)
        self._read += _keys_of_points(points)
        return points


class _WatchedStudy(Study):
    """A study that appends to ``read`` the key of every point that it is asked about."""

    _study: Study
    _read: list[Key | Link]

    def __init__(self, study: Study, read: list[Key | Link]) -> None:
        # Sharing the study's attributes keeps whatever it has computed already.
        vars(self).update(vars(study), judge=_WatchedJudge(study, read), _study=study, _read=read)

    def _note(self, rows: pd.DataFrame) -> None:
        self._read.extend(key_of(row["file"], row["cell"], row) for row in rows.to_dict("records"))

    def rows(self, **where: Any) -> pd.DataFrame:
        self._note(rows := self._study.rows(**where))
        return rows

    def highest(self, **where: Any) -> pd.Series:
        self._note((row := self._study.highest(**where)).to_frame().T)
        return row

    def mean(self, grid: Grid, measure: str, correction: Correction | None = None, **where: Any) -> float:
        self._read.extend(_keys_of_points(self._study.judge.points(grid, correction).where(**where)))
        return self._study.mean(grid, measure, correction, **where)

    def compared(self, protocol: str) -> pd.DataFrame:
        self._read.append(_COMPARISON)
        return self._study.compared(protocol)


@dataclass
class Linker:
    """Finds the addresses of points on the page, and writes passages that end with links to their evidence."""

    study: Study
    views: list[View]
    lists: list[tuple[str, list[Link]]] = field(default_factory=list)
    """The Markdown and the links of each passage that has too many links to show. Each becomes a section."""

    def __post_init__(self) -> None:
        self._places: dict[Key, list[tuple[int, int]]] = defaultdict(list)
        for i, view in enumerate(self.views):
            for j, variant in enumerate(view.variants):
                for key in variant.points:
                    self._places[key].append((i, j))

    def links(self, read: Iterable[Key | Link]) -> list[Link]:
        """Return a link to each variant that shows one of these points. If it shows only one, the link opens it."""
        found: dict[tuple[int, int], set[Key]] = defaultdict(set)
        links = []
        for item in dict.fromkeys(read):
            if isinstance(item, Link):
                links.append(item)
            else:
                for place in self._places.get(item, ()):
                    found[place].add(item)
        for (i, j), keys in found.items():
            view, variant = self.views[i], self.views[i].variants[j]
            text, choices = view.artifact.number if view.artifact else view.title, {}
            if len(view.variants) > 1:
                text, choices = f"{text} ({variant.label})", {"variant": variant.label}
            if len(keys) == 1:
                choices["point"] = variant.points[keys.pop()]
            links.append(Link(text, f"#{quote(view.key)}?{urlencode(choices)}".removesuffix("?")))
        return links

    def of_grid(self, grid: Grid | None, correction: Correction | None) -> list[Link]:
        """Return links to the points on which a claim was judged, or to those that a correction replaced."""
        if grid is None:
            return []
        keys = _keys_of_points(self.study.judge.points(grid, correction))
        unchanged = set(_keys_of_points(self.study.judge.points(grid, None)) if correction else ())
        return self.links(key for key in keys if key not in unchanged)

    def address_of(self, protocol: str, compared: Json) -> str:
        """Return the address of the point behind one row of ``study.compared(protocol)``."""
        run = next(
            run
            for run in self.study.runs
            if run.name in self.study.comparisons
            and not run.preview
            and follows_text(run) == (protocol == "text")
        )
        summary = run.summary(compared["artifact"])
        assert summary is not None
        row = summary.loc[int(compared["row"])]
        return self.links([key_of(compared["artifact"], row["cell"], row)])[0].address

    def _with_links(self, text: str, links: list[Link]) -> str:
        passage = text.rstrip()
        if not passage or not links:
            return text
        if len(links) > _MOST_LINKS_IN_A_PASSAGE:
            self.lists.append((passage, links))
            links = [Link(f"{len(links)} figures and tables", f"#evidence-{len(self.lists)}")]
        listed = "; ".join(f"[{markup.markdown_text(link.text)}]({link.address})" for link in links)
        ends_a_block = passage.splitlines()[-1].startswith(("|", "- "))
        return passage + ("\n\n" if ends_a_block else " ") + f"(See {listed}.)" + text[len(passage) :]

    def render(self, template: str, **values: object) -> str:
        """Fill in a template as ``prose.render`` does. Each outermost ``if_run`` passage gets its links."""
        read: list[Key | Link] = []
        depth = 0

        def if_run(otherwise: str = "", *, caller: Callable[[], Markup]) -> Markup:
            nonlocal depth
            start, depth = len(read), depth + 1
            try:
                text = str(caller())
            except NotRun:
                del read[start:]
                return Markup(otherwise)
            finally:
                depth -= 1
            # A passage with a stand-in, such as "not run", is one entry of a table and not a finding.
            return Markup(text if depth or otherwise else self._with_links(text, self.links(read[start:])))

        return prose.render(template, study=_WatchedStudy(self.study, read), if_run=if_run, **values)
