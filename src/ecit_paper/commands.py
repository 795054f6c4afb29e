"""One command for each rule of the workflow. Each imports only what it needs, so that jobs start quickly."""

import json
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated

import typer

from ecit_paper.methods import catalogue
from ecit_paper.plan.experiment import Experiment, Groups, flattened, groups_from_json
from ecit_paper.plan.model import Batch, Cell, Scenario

app = typer.Typer(help=__doc__, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

JsonText = Annotated[str, typer.Argument(help="as JSON")]
PlainText = Annotated[str, typer.Option(help="The config's plain_figures, as JSON.")]


def _drawing(plain: str) -> AbstractContextManager[None]:
    from ecit_paper.draw import style
    from ecit_paper.draw.plain import Plain

    settings = json.loads(plain)
    return style.drawing(settings and Plain(**settings))


def _groups(text: str) -> Groups:
    return groups_from_json(json.loads(text))


def _experiments(text: str) -> list[Experiment]:
    return list(flattened(_groups(text).values()))


@app.callback()
def _load(
    sources: Annotated[str, typer.Option(help="A config's plugins and query_lists, as JSON.")] = "{}",
) -> None:
    catalogue.load(json.loads(sources))


@app.command()
def generate(scenario: JsonText, block: int, output: Path) -> None:
    """Draw the mechanisms of a block of trials."""
    from ecit_paper.scenarios.generate import write_block

    write_block(Scenario(**json.loads(scenario)), block, output)


@app.command()
def export(scenario: JsonText, trial: int, output: Path) -> None:
    """Write one trial's data as CSV."""
    from ecit_paper.scenarios.generate import export

    export(Scenario(**json.loads(scenario)), trial, output)


@app.command()
def download(output: Path) -> None:
    """Download one of the authors' query lists."""
    from ecit_paper.scenarios.queries import fetch

    fetch(output)


@app.command()
def light_tunnel(folder: Annotated[Path | None, typer.Argument()] = None) -> None:
    """Download the light tunnel's table, or copy it from a folder."""
    from ecit_paper.scenarios.light_tunnel import fetch

    fetch(folder)


@app.command()
def test(cell: JsonText, start: int, stop: int, output: Path) -> None:
    """Run a batch of trials."""
    from ecit_paper.execute.run import run_batch

    run_batch(Batch(Cell.from_json(json.loads(cell)), start, stop), results=output.parents[2])


@app.command(hidden=True)
def test_bundle(path: Path) -> None:
    """Run the missing trials of the cells in a bundle's file, and then delete that file."""
    from ecit_paper.execute.run import run_missing
    from ecit_paper.plan.bundles import Bundle

    run_missing([(work.cell, work.trials) for work in Bundle.read(path).works], results=path.parents[1])
    path.unlink()


@app.command()
def estimate(groups: JsonText, results: Path) -> None:
    """Print the projected cost of each experiment."""
    from ecit_paper.execute.estimate import report

    print(report(_experiments(groups), results))


@app.command()
def summarise(
    experiment: JsonText,
    results: Path,
    output: Path,
    plugins: Annotated[
        list[str] | None, typer.Argument(help="the files that may define its combiners")
    ] = None,
) -> None:
    """Combine stored p-values, and compute rates from them."""
    from ecit_paper.summarise import write

    write(Experiment.from_json(json.loads(experiment)), results, output, plugins or [])


@app.command()
def draw(
    group: JsonText,
    results: Path,
    figures: Path,
    timings: Annotated[Path | None, typer.Argument()] = None,
    plain: PlainText = "null",
) -> None:
    """Draw an experiment's figure and tables."""
    from ecit_paper.draw.experiment import draw

    with _drawing(plain):
        draw(_experiments(group), results, figures, timings)


@app.command()
def illustrate(name: str, figures: Path, preview: bool = False, plain: PlainText = "null") -> None:
    """Draw a figure or table that needs no simulation: beta or formulas."""
    from ecit_paper.draw import fixed

    with _drawing(plain):
        {"beta": fixed.beta, "formulas": fixed.formulas}[name](figures, preview=preview)


@app.command()
def report(groups: JsonText, results: Path, figures: Path) -> None:
    """Write a run's results page, report and article, and its comparison with the paper."""
    from ecit_paper.report import documents, runs, study

    run = runs.Run(results.name, _groups(groups), raw=results, results=results, figures=figures)
    documents.write(study.Study(run))


@app.command()
def publish(config: JsonText, groups: JsonText, results: Path) -> None:
    """Add a run's finished batches to the reference, and rebuild what follows from them."""
    from ecit_paper.reference.publish import publish

    settings = json.loads(config)
    switches = {name: settings.pop(name, False) for name in ("allow_drop", "retime")}
    print(publish(results.name, settings, _groups(groups), results, **switches))


@app.command()
def refresh() -> None:
    """Rewrite the reference's summaries, figures and documents from its stored p-values."""
    from ecit_paper.reference.publish import refresh

    refresh()


@app.command()
def compare(run: Path, against: Path = Path("results/reference")) -> None:
    """Compare every trial in a run's folder, such as results/paper, with the same trial in another."""
    from ecit_paper.reference import repeat

    print(repeat.compare(repeat.stored_cells(run), run, against))


@app.command()
def redraw(results: Path, figures: Path) -> None:
    """Rebuild the reference from its raw p-values, and compare it with the committed files."""
    from ecit_paper.reference.redraw import redraw

    print(f"{redraw(results, figures)} The rebuilt files are in {results} and {figures}.")


@app.command()
def leaderboard(results: Path, figures: Path, plain: PlainText = "null") -> None:
    """Rank the plug-ins' tests among the built-in ones, and print the table."""
    from ecit_paper.reference import entrants, leaderboard

    with _drawing(plain):
        leaderboard.write(entrants.rivals(), entrants.entrants(), results, figures)
    print((figures / "leaderboard.md").read_text(encoding="utf-8"))


@app.command()
def audit(seed: int = -1, seconds: float = 150) -> None:
    """Recompute random trials of the reference. Without a seed, a random one is used."""
    from ecit_paper.reference.audit import audit

    audit(None if seed < 0 else seed, seconds)


@app.command()
def show(
    summary: str, selectors: Annotated[list[str] | None, typer.Argument()] = None, run: str = "reference"
) -> None:
    """Print the settings, seeds and raw p-values of one point, chosen by words such as n=800 test=rcit alpha=."""
    from ecit_paper.load import show

    print(show(run, summary, selectors or []), end="")
