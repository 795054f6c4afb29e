"""Gathers the figures and tables of the results page."""

import base64
import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from PIL import Image

from ecit_paper.draw import fixed, paper, tables
from ecit_paper.plan.experiment import Group
from ecit_paper.report.page.variants import Variant, encoded_table, variants
from ecit_paper.report.runs import Run
from ecit_paper.report.study import Study, follows_text
from ecit_paper.scenarios import confounded, families, studies

_MOST_PIXELS = (1200, 1200)


@dataclass
class View:
    """One section of the page, which shows a figure or a table."""

    key: str
    title: str
    picture: str = ""
    formulas: dict[str, str] = field(default_factory=dict)
    variants: list[Variant] = field(default_factory=list)

    @property
    def artifact(self) -> paper.Artifact | None:
        return paper.ARTIFACTS.get(self.key)


def picture(path: Path) -> str:
    """Return an image as a data URL, in a format that takes a fraction of the PNG's bytes."""
    buffer = io.BytesIO()
    image = Image.open(path).convert("RGB")
    image.thumbnail(_MOST_PIXELS)
    image.save(buffer, "WEBP", quality=65, method=2)
    return "data:image/webp;base64," + base64.b64encode(buffer.getvalue()).decode()


def _formulas(group: Group) -> dict[str, str]:
    """Return the formula of each family that an experiment draws from."""
    known: dict[str, Any] = {"confounded": confounded.FAMILIES}
    known |= dict.fromkeys(["families", "families_null"], families.FAMILIES)
    known |= dict.fromkeys(["study_null", "study_alternative"], studies.FAMILIES)
    found = {}
    for member in group:
        for name in member.axes.get("family", ()):
            if family := known.get(member.generator.name, {}).get(name):
                origin = f" Source: {family.source}." if hasattr(family, "source") else ""
                found[str(name)] = f"{family.formula}.{origin}"
    return found


def _leaderboard(run: Run) -> Iterator[View]:
    path = run.figures / "leaderboard.csv"
    if "leaderboard" not in run.groups and path.exists():
        header, *rows = csv.reader(path.read_text("utf-8").splitlines())
        # The last column of the file repeats the notes in every row.
        table = {"header": [[name] for name in header[:-1]], "stub": 1, "rows": [row[:-1] for row in rows]}
        variant = Variant("", {"table": table | {"notes": rows[0][-1:]}})
        yield View(
            "leaderboard", "Leaderboard", picture=picture(path.with_suffix(".png")), variants=[variant]
        )


def _without_simulation(run: Run) -> Iterator[View]:
    if (path := run.figures / "figure_beta.png").exists():
        yield View(path.stem, "The conditions of Theorem 2", picture=picture(path))
    if (path := run.figures / "table_formulas.csv").exists():
        table = fixed.formulas_table(run.preview)
        yield View(path.stem, table.title, variants=[Variant("", {"table": encoded_table(table, {})})])


def _address(study: Study, run: Run) -> str:
    """Return the name by which the command ``show`` finds a run."""
    if not study.published:
        return run.name
    return "reference" if run.name == "paper" else f"reference/{run.name}"


def _label(label: str, study: Study, run: Run) -> str:
    """Name a variant of one of the paper's artifacts, among those of all the study's runs."""
    if follows_text(run) and (label == "main" or run is not study.run):
        return "the paper's text throughout"
    label = "authors' code" if label == "main" else label
    return label if run is study.run else f"{run.name}: {label}"


def gather(study: Study) -> tuple[list[View], dict[str, list[View]]]:
    """Return the paper's artifacts in the paper's order, and the other views by the name of their run."""
    papers = {view.key: view for view in _without_simulation(study.run)}
    ours: dict[str, dict[str, View]] = {}
    for run in study.runs:
        own = ours[run.name] = {view.key: view for view in _leaderboard(run)}
        compared = None if run.preview else study.comparisons.get(run.name)
        tested = None if compared is None else compared.dropna(subset="z")
        for group in run.finished_groups():
            main = group[0]
            for part, variant in variants(run, group, tested):
                is_papers = part.stem in paper.ARTIFACTS
                key = part.stem if is_papers else f"view-{run.name}-{part.stem}"
                view = (papers if is_papers else own).setdefault(key, View(key, tables.title_of(main, part)))
                view.formulas |= _formulas(group)
                if main.plot and main.plot.kind != "lines" and not view.picture:
                    view.picture = picture(run.figures / f"{main.file}.png")
                if is_papers:
                    variant.label = _label(variant.label, study, run)
                    variant.data["changes"] = variant.changes_from([*view.variants, variant][0])
                variant.data["run"] = _address(study, run)
                view.variants.append(variant)
    in_order = [papers[stem] for stem in paper.ARTIFACTS if stem in papers]
    return in_order, {name: list(views.values()) for name, views in ours.items() if views}
