"""The verdicts, on made-up p-values for which the right answer is known."""

import re

import numpy as np
import pytest
from project import resolved
from scipy import special

from ecit_paper import summarise
from ecit_paper.draw import published
from ecit_paper.plan import grid
from ecit_paper.report import prose
from ecit_paper.report.claims import CLAIMS, Judge, verdicts
from ecit_paper.report.claims.estimates import Estimate, Point
from ecit_paper.report.claims.verdicts import AGAINST, FOR, NEITHER, Cell, Check
from ecit_paper.report.runs import Run
from ecit_paper.report.study import Study
from ecit_paper.summarise.outcomes import Outcome

BY_KEY = {claim.key: claim for claim in CLAIMS}
KCIT_ONLY = {"tests": ["kcit"], "timings": None}


def outcome(form, series, bias, effect):
    """Methods share most of their noise, as they do on the same datasets. Bias and effect shift H0 and H1."""
    shared = np.random.default_rng(series.cell.scenario.data_seed(0, "")).normal(size=2 * series.trials)
    own = np.random.default_rng(series.cell.test_seed(0, "")).normal(size=2 * series.trials)
    pvalues = special.ndtr(0.96 * shared + 0.28 * own - np.tile([bias, effect], series.trials))
    records = {"hypothesis": np.resize(["H0", "H1"], pvalues.size), "error": np.full(pvalues.size, "")}
    records["pvalues"] = pvalues[:, None]
    return Outcome(form, series, records)


def run_of(target, shifts, changes=None, **settings):
    """`shifts` gives each series' bias and effect."""
    groups = resolved(only=[target], experiments={target: changes or {}}, **settings)
    run = Run("mine", groups, None, None, None)
    for file, form in run.experiments.items():
        run._outcomes[file] = [outcome(form, series, *shifts(series)) for series in grid.series(form)]
    return run


def judged(key, *arguments, **settings):
    return Judge(run_of(BY_KEY[key].grid.target, *arguments, **settings)).judgement(BY_KEY[key])


def ensembles_have(bias, effect):
    return lambda series: (bias, effect) if series.is_ensemble else (0, 2)


@pytest.mark.parametrize(
    "key, changes, true, false",
    [
        ("near_nominal", KCIT_ONLY, (-0.1, 2), (0.6, 2)),
        ("competitive_power", KCIT_ONLY, (0, 2.3), (0, 1.4)),
        ("robust_to_subset_size", {}, (-0.2, 2.3), (-0.2, 1.2)),
        ("helps_across_dimensions", {}, (0, 2.3), (0, 1.7)),
        ("lowers_ccit_error", {"tests": ["ccit"]}, (-0.4, 2), (0.4, 2)),
    ],
)
def test_a_true_claim_holds_and_a_false_one_does_not(key, changes, true, false):
    assert judged(key, ensembles_have(*true), changes).verdict == "holds"
    assert judged(key, ensembles_have(*false), changes).verdict == "does not hold"


def test_rejecting_more_often_is_no_gain_in_power():
    assert judged("helps_across_dimensions", ensembles_have(0.5, 2.4)).verdict != "holds"


def test_a_rate_at_the_threshold_is_undecided():
    assert judged("near_nominal", ensembles_have(0.205, 2), KCIT_ONLY).verdict == "undecided"


def remark(run, key):
    study = Study(run)
    return prose.render("remarks", study=study, judged=study.judge.judgement(BY_KEY[key]))


def test_a_correction_overturns_a_claim_and_names_all_that_it_changes():
    def shifts(series):
        is_freed = (series.labels["combiner"], series.labels["endpoints"]) == ("pearson", "library")
        return 0, 3 if is_freed else 2

    run = run_of("combiners", shifts)
    assert Judge(run).judgement(BY_KEY["best_combiner"]).verdict == "holds only as run"
    text = remark(run, "best_combiner")
    assert "null distributions and clipping" in text and "Pearson's method can" in text


def test_a_sensitivity_check_is_reported_and_changes_no_verdict():
    def shifts(series):
        return {"as_run": -0.5, "library": 0.3}.get(series.labels["endpoints"], 0), 2

    run = run_of("conditions", shifts, {"tests": ["ccit"]})
    assert Judge(run).judgement(BY_KEY["lowers_ccit_error"]).verdict == "holds"
    assert "only a sensitivity check, the evidence is against" in remark(run, "lowers_ccit_error")


@pytest.mark.parametrize("seconds, verdict", [(5, "holds"), (30, "undecided"), (60, "does not hold")])
def test_pcs_time_is_decided_only_if_both_scales_agree(monkeypatch, seconds, verdict):
    """RCIT takes 1 second and KCIT 100, so the middle is 10 on a log scale and 50.5 in seconds."""
    logged = published.read("figure_pc")
    times = logged["test"].map({"rcit": 1, "kcit": 100}).where(logged["alpha"].isna(), seconds)
    monkeypatch.setattr(published, "read", lambda file: logged.assign(value=times))
    assert Judge(Run("mine", {}, None, None, None)).judgement(BY_KEY["comparable_pc_time"]).verdict == verdict


def test_kcit_is_reported_with_both_widths_and_decides_nothing():
    def shifts(series):
        return 0, 2 + series.is_ensemble * (-0.4 if series.labels.get("widths") == "median" else 0.4)

    run = run_of("dimension", shifts)
    assert Judge(run).judgement(BY_KEY["helps_across_dimensions"]).verdict == "holds"
    assert re.search(
        r"(?s)Its gain is \+\d.*kernel widths, it is -\d", remark(run, "helps_across_dimensions")
    )


def test_an_inflation_is_listed_only_where_the_base_test_has_none():
    def shifts(series):
        is_biased = series.labels["dz"] == 4 and (
            series.test == "lpcit" or series.test == "rcit" and series.is_ensemble
        )
        return 0.8 if is_biased else -0.2, 2

    study = Study(run_of("dimension", shifts))
    found = study.inflations()
    assert [(one.artifact, one.name, one.setting) for one in found] == [
        ("Figure 6", "E-RCIT", f"columns of Z = 4, α = {alpha}") for alpha in (1.75, 2)
    ]
    assert [study.published_type1(point) for point in (found[1].ensemble, found[1].alone)] == [0.118, 0.044]


def test_a_claim_about_several_tests_gets_the_lowest_verdict():
    found = judged(
        "helps_across_dimensions", lambda s: (0, 2 + s.is_ensemble * (-0.3 if s.test == "lpcit" else 0.3))
    )
    assert found.verdicts == {"RCIT": "holds", "LPCIT": "does not hold", "FisherZ": "holds"}
    assert found.verdict == "does not hold"


@pytest.mark.parametrize(
    "axis, added",
    [
        ("subset_size", {"subset_size": [50, 200, 285, 333, 400, 500, 666, 1000]}),
        ("dz", {"dz": [1, 4]}),
        ("widths", {"options": {"kcit": {"widths": ["size", "median"]}}}),
        ("split", {"split": ["blocks", "shuffled"]}),
    ],
)
def test_only_the_papers_cells_count(axis, added):
    def shifts(series):
        return (
            (2, 2) if series.labels[axis] in (50, 4, "size", "blocks") else ensembles_have(-0.2, 2.3)(series)
        )

    (as_run,) = judged("robust_to_subset_size", shifts, added).evidence
    assert (len(as_run.cells), as_run.count(AGAINST)) == (42, 0)


@pytest.mark.parametrize(
    "changes, settings", [({"trials": 999}, {}), ({"n": [800]}, {}), ({}, {"preview": True})]
)
def test_a_small_run_gets_no_verdict_even_on_the_theorems(changes, settings):
    run = run_of("efficiency", ensembles_have(0, 2), KCIT_ONLY | changes, **settings)
    assert {found.verdict for found in Judge(run).judgements.values()} == {"no verdict"}


@pytest.mark.parametrize("bias, verdict", [(0, "does not hold"), (0.8, "holds")])
def test_only_a_rival_that_keeps_its_level_can_beat_the_stable_combiner(bias, verdict):
    found = judged(
        "best_combiner", lambda series: (bias, 3) if series.labels["combiner"] == "fisher" else (0, 2)
    )
    assert found.verdict == verdict


def cells(*sides, shared=False):
    estimates = {FOR: Estimate.exact(1), AGAINST: Estimate.exact(-1), NEITHER: Estimate.exact(0)}
    return [
        Cell("", "" if shared else str(place), [Check("", estimates[side], above=0)])
        for place, side in enumerate(sides)
    ]


def test_cells_that_share_trials_count_once():
    sides = [AGAINST] * 3 + [NEITHER] * 11
    assert verdicts.EVERYWHERE.weigh(cells(*sides)) == AGAINST
    assert verdicts.EVERYWHERE.weigh(cells(*sides, shared=True)) == NEITHER


def test_one_cell_against_in_thirty_is_chance_and_a_majority_for_outweighs_exceptions():
    assert verdicts.EVERYWHERE.weigh(cells(AGAINST, *[NEITHER] * 29)) == NEITHER
    assert verdicts.EVERYWHERE.weigh(cells(*[AGAINST] * 5, *[FOR] * 6)) == FOR


def test_power_at_equal_size_matches_the_summary_and_its_paired_interval_covers_no_difference():
    outcomes = run_of("efficiency", lambda series: (0, 2), KCIT_ONLY).outcomes("figure_efficiency")
    form = resolved(only=["efficiency"], experiments={"efficiency": {"metrics": ["adjusted_power"]}})[
        "efficiency"
    ][0]
    first = Outcome(form, outcomes[0].series, outcomes[0].records)
    assert Point(first).adjusted_power.value == pytest.approx(summarise.tidy(form, [first])["value"][0])
    gains = [
        Point(a).adjusted_power - Point(b).adjusted_power
        for a, b in zip(outcomes[::3], outcomes[1::3], strict=True)
    ]
    assert sum(low < 0 < high for low, high in (gain.bounds for gain in gains)) >= 13
    assert np.mean([np.diff(gain.bounds) for gain in gains]) < np.diff(Point(first).adjusted_power.bounds)
