"""The leaderboard's table, and its plot of the score against time."""

import math
from collections.abc import Collection
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from ecit_paper.draw import labels, markup, style
from ecit_paper.draw.content import Entry, Table
from ecit_paper.draw.frames import ERRORS_IN_95_PERCENT
from ecit_paper.plan.model import Json
from ecit_paper.summarise.standings import FULLY_HELD, FULLY_LOST, RANDOM_TESTS
from ecit_paper.summarise.thresholds import USUAL_LEVEL

_FORMS = {
    "ci_test": "ours",
    "gcm": "pgmpy's, with untuned trees",
    "pcm": "cross-fitted, with one split and untuned trees",
    "gcm_tuned": "3 depths and 3 folds, not 5 and 10; 64 bins",
    "pcm_additive": "additive models only; 30 knots and REML, not mgcv; variance by least squares",
}
"""A rival's form says how it departs from its authors' code."""
_PREFIXES = {"original": "", "ensemble": "E-", "calibrated": "calibrated E-"}
_SOURCES = {
    "board_paper": ("paper", "The paper's generator was seen while ci_test was designed."),
    "board_pcm": (
        "PCM study",
        "The PCM study's settings were seen too, and ci_test was tuned on their only null and on variants of their "
        "alternatives.",
    ),
    "board_gkcm": (
        "GKCM study",
        "The GKCM study's settings were first run after the design was fixed, except for one null, which is PCM's. "
        "That study's own KCIT and RCIT have other kernel widths, and more power on two of its alternatives.",
    ),
    "board_real": (
        "real tables",
        "The real tables are the half of Rdatasets that was not used in tuning. But that half was run several times, "
        "and a false refusal there led to one fix. We simulate their Y and choose the size of its effect.",
    ),
}
"""Each source's heading, and how far the design of ci_test has seen it."""
_FOOTNOTE = "The table gives the rule for the score, and says which settings ci_test's design has seen."
_MARGIN = 4
"""The time axis extends beyond its points by this factor."""
_NEAR_TIME, _NEAR_SCORE = 0.2, 0.03
"""The approximate size of a label, as a fraction of the time and as a difference in the score."""


def _name(row: Json) -> str:
    name = _PREFIXES[row["variant"]] + labels.value("test", row["test"])
    return f"{name} (no rank)" if pd.isna(row["rank"]) else f"{row['rank']}. {name}"


def _form(row: Json, entrants: Collection[str]) -> str:
    if row["test"] in entrants:
        return "plug-in"
    if row["variant"] == "calibrated":
        return "our calibration"
    return "corrected" if row["test"].endswith("_corrected") else _FORMS.get(row["test"], "published")


def _sources(standings: pd.DataFrame) -> list[str]:
    return [column.removesuffix("_held") for column in standings.columns if column.endswith("_held")]


def _texts(row: Json, sources: list[str], entrants: Collection[str]) -> dict[tuple[str, str], str]:
    """Return one test's entries by their headings."""
    texts = {
        ("", "test"): _name(row),
        ("", "form"): _form(row, entrants),
        ("", "score"): f"{row['score']:.2f} ({row['score_se']:.2f})",
    }
    for source in sources:
        heading = _SOURCES[source][0] if source in _SOURCES else source
        texts[heading, "score"] = f"{row[f'{source}_score']:.2f}"
        texts[heading, "nulls held"] = f"{round(row[f'{source}_held'], 1):g} of {row[f'{source}_nulls']}"
    milliseconds = 1000 * row["seconds_per_test"]
    return texts | {
        ("", "failures"): f"{row['failures']} of {row['trials']}",
        ("", "CPU ms"): f"{float(f'{milliseconds:.2g}'):g}",
    }


def _notes(first: Json, sources: list[str], entrants: Collection[str]) -> list[str]:
    seen = " ".join(_SOURCES[source][1] for source in sources if source in _SOURCES)
    notes = [
        f"Every test has the same {first['trials_per_setting']} trials in each setting. A null is held in full if the "
        f"Type I error at level {USUAL_LEVEL} is at most {FULLY_HELD:g}, not at all from {FULLY_LOST:g}, and in "
        "proportion between these. That fraction is multiplied by the mean power on the source's alternatives minus "
        f"{USUAL_LEVEL}, at a cut-off that is lowered, if necessary, until the null's Type I error is at most "
        f"{USUAL_LEVEL}. The score is the mean over a source's nulls, and then over the sources. A failed trial counts "
        "as a wrong decision. In brackets: the standard error.",
        f"A test has a rank only if its score is above {first['score_needed']:.2f}, which is twice the best score "
        f"of {RANDOM_TESTS} tests that return a random number.",
        f"{seen} No study's effect is rescaled. Our own families do not count. Their tables, board_nulls and "
        "board_wide, are where to look for ci_test's failures.".strip(),
        "The published form of a test is the one that the E-CIT paper ran. The library's public functions are the "
        "corrected forms. Another rival's form says how it departs from its authors' code.",
    ]
    if entrants:
        notes.append("Tests in bold ran on this machine. The others were timed where they were published.")
        if "board_real" not in sources:
            notes.append("The real tables are left out for every test. They need the package rdatasets.")
    return notes


def _table(standings: pd.DataFrame, entrants: Collection[str]) -> Table:
    records, sources = standings.to_dict("records"), _sources(standings)
    texts = [_texts(row, sources, entrants) for row in records]
    rows = [
        [Entry(text, emphasis="bold" if test in entrants else "") for text in row.values()]
        for test, row in zip(standings["test"], texts, strict=True)
    ]
    return Table("Leaderboard", list(texts[0]), rows, _notes(records[0], sources, entrants), stub=2)


def _ranks_by_point(standings: pd.DataFrame) -> dict[tuple[float, float], list[str]]:
    """Group the ranks by position. Tests whose labels would overlap share the position of the best among them."""
    found: dict[tuple[float, float], list[str]] = {}
    for row in standings.dropna(subset="rank").itertuples():
        time = 1000 * row.seconds_per_test
        near_in_time = (point for point in found if math.isclose(point[0], time, rel_tol=_NEAR_TIME))
        near = (point for point in near_in_time if abs(point[1] - row.score) < _NEAR_SCORE)
        found.setdefault(next(near, (time, row.score)), []).append(str(row.rank))
    return found


def _plot(standings: pd.DataFrame) -> Figure:
    figure = style.new(width=7.5, height=4.4)
    axes = figure.subplots()
    for row in standings.to_dict("records"):
        variant = row["variant"]
        look = style.look(row["test"], variant != "original", calibrated=variant == "calibrated")
        axes.errorbar(
            1000 * row["seconds_per_test"],
            row["score"],
            yerr=ERRORS_IN_95_PERCENT * row["score_se"],
            label=_name(row),
            markersize=8,
            markerfacecolor="white" if pd.isna(row["rank"]) else look["color"],
            linestyle="none",
            **look,
        )
    for point, ranks in _ranks_by_point(standings).items():
        axes.annotate(", ".join(ranks), point, (7, 3), textcoords="offset points")
    axes.axhline(standings["score_needed"].iloc[0], color="0.4", linestyle=":", label="needed for a rank")
    milliseconds = 1000 * standings["seconds_per_test"]
    limits = milliseconds.min() / _MARGIN, milliseconds.max() * _MARGIN
    axes.set(xscale="log", xlim=limits, xlabel="CPU milliseconds per test")
    axes.set(ylim=(-0.03, 1), ylabel="Score, with its 95% interval")
    figure.legend(loc="outside right center", frameon=False)
    return figure


def draw(standings: pd.DataFrame, entrants: Collection[str], stem: Path) -> None:
    markup.save(_table(standings, entrants), stem)
    style.save(
        _plot(standings), stem, title="Leaderboard: score against time", notes=[], footnotes=[_FOOTNOTE]
    )
