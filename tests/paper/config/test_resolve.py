import pandas as pd
import pytest
from project import CALIBRATED, experiment, resolved

from ecit_paper import DATA
from ecit_paper.methods import catalogue
from ecit_paper.plan import grid


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"nosie": "t2"}, "key in experiments.efficiency: 'nosie' .did you mean 'noise'"),
        ({"n": [800, -5]}, r"efficiency\.n\.1"),
        ({"n": []}, r"efficiency\.n"),
        ({"n": 300}, "subset_size 400 is more than n = 300"),
        ({"dz": 395}, "dz = 395"),
        ({"alpha": [2.5]}, "alpha"),
        ({"alpha": float("nan")}, "alpha"),
        ({"level": 1}, "level"),
        ({"trials": 0}, "trials"),
        ({"noise": "couchy"}, "did you mean 'cauchy'"),
        ({"noise": "t0"}, "distribution 't0'"),
        ({"noise": "t"}, "needs df"),
        ({"tests": ["kci"]}, "did you mean 'kcit'"),
        ({"options": {"kcit": {"width": "size"}}}, "did you mean 'widths'"),
        ({"options": {"rcit": {"features": 0}}}, "features"),
        ({"combiner": "fischer"}, "did you mean 'fisher'"),
        ({"metrics": ["f1"]}, "metric 'f1'"),
        ({"dataset": "A"}, "parameter of the generator post_nonlinear: 'dataset'"),
        ({"plot": {"x": "rows"}}, "plot.x"),
        ({"file": "../elsewhere"}, "file"),
        ({"file": "figure_alpha"}, "would write figure_alpha.csv"),
        ({"n": 2000, "subset_size": [600, 666]}, "600 and subset_size 666 .* 3 subsets of 666 rows"),
        ({"subset_size": [300, 400]}, "name the same cell: at n = 800"),
        ({"split": "overlapping", "overlap": [0.5, 0.501]}, "name the same cell"),
        ({"split": "block"}, "did you mean 'blocks'"),
        ({"split": "overlapping"}, "needs overlap"),
        ({"split": "overlapping", "overlap": 1}, "overlap"),
        ({"paired": {"test": "fisherz"}}, "nothing in the experiment has test = fisherz"),
    ],
)
def test_refusals(changes, cause):
    with pytest.raises(ValueError, match=cause):
        resolved(experiments={"efficiency": changes})


@pytest.mark.parametrize(
    "changes", [{"name": "reference"}, {"name": "a/b"}, {"sed": 1}, {"format": 2}, {"only": ["x"]}]
)
def test_top_level_refusals(changes):
    with pytest.raises(ValueError, match=next(iter(changes))):
        resolved(**changes)


@pytest.mark.parametrize("file", ["quick", "as-written"])
def test_shipped_configs_cover_every_experiment(file):
    assert resolved(file).keys() | {"causal_learn"} == resolved().keys()


def rules_of(own):
    return *own.endpoints, own.scoring, own.search


def test_only_the_papers_experiments_inherit_the_authors_faults():
    mine = {"n": 800, "tests": "kcit", "variants": {"larger": {"n": 1200}}}
    groups = resolved(experiments={"mine": mine, "subset_size": {"n": [2000, 4000]}})
    assert {rules_of(own) for own in groups.pop("mine")} == {("lowered", "as_written", "mended")}
    assert {rules_of(group[0]) for group in groups.values()} == {("as_run",) * 3}
    assert experiment(**mine).axes["form"] == ("as_run",)


@pytest.mark.parametrize("name", ["mine", "histograms"])
@pytest.mark.parametrize("asked", [("as_run",) * 3, ("lowered", "as_written", "mended")])
def test_defaults_set_the_rules_of_any_experiment(name, asked, capsys):
    defaults = dict(zip(["endpoints", "scoring", "search"], asked, strict=True))
    groups = resolved(only=[name], defaults=defaults, experiments={"mine": {"n": 800, "tests": "kcit"}})
    assert rules_of(groups[name][0]) == asked and not capsys.readouterr().err


FILES = {group[0].file: group[0] for group in resolved().values()}


@pytest.mark.parametrize("path", sorted((DATA / "published").glob("*.csv")), ids=lambda path: path.stem)
def test_the_default_grid_has_one_row_for_each_published_row(path):
    own, published = FILES[path.stem], pd.read_csv(path)
    ours = pd.DataFrame(
        one.labels | {"metric": metric, "trials": one.trials}
        for one in grid.series(own)
        for metric in own.metrics
        if metric not in ("adjusted_power", "f1_difference", "shd_difference")  # which the paper lacks
    )
    columns = [column for column in published if column in ours]
    matched = published.merge(ours.astype({"alpha": float}), on=columns)
    assert len(matched) == len(published) == len(ours)


@pytest.mark.parametrize(
    "name, changes, key",
    [
        ("efficiency", {"df": 3}, "df"),
        ("efficiency", {"options": {"lpcit": {"locations": 3}}}, "options.lpcit.locations"),
        ("efficiency", {"trial_limits": {"ccit": 3}}, "trial_limits.ccit"),
        ("efficiency", {"combiner": "fisher", "alpha": 1}, "alpha"),
        ("efficiency", {"ensembles": [], "subset_size": 200}, "subset_size"),
        ("efficiency", {"scoring": "as_written"}, "scoring"),
        ("efficiency", {"search": "mended"}, "search"),
        ("efficiency", {"nulls": "as_run"}, "nulls"),
        ("efficiency", {"variants": {"other": {"file": "x"}}}, "variants.other.file"),
        ("efficiency", {"variants": {"other": {"plot": {}}}}, "variants.other.plot"),
        ("efficiency", {"variants": {"other": {"df": 3}}}, "variants.other.df"),
        ("efficiency", {"overlap": 0.5}, "overlap"),
        ("efficiency", {"ensembles": [], "split": "blocks"}, "split"),
        ("efficiency", {"endpoints": "plus_one"}, "endpoints"),
        ("efficiency", {"new_trials": 1000}, "new_trials"),
        ("pc", {"dz": 3}, "dz"),
    ],
)
def test_a_key_without_effect_is_refused(name, changes, key):
    with pytest.raises(ValueError, match=f"experiments.{name}.{key} would have no effect"):
        resolved(experiments={name: changes})


def test_a_key_may_serve_only_a_variant():
    resolved(experiments={"efficiency": {"df": 3, "variants": {"student": {"noise": "t"}}}})


def test_an_overridden_default_is_refused_or_reported(capsys):
    with pytest.raises(ValueError, match=r"defaults\.n .* experiments\.efficiency\.n overrides"):
        resolved("quick", only=["efficiency"], defaults={"n": 800})
    resolved("quick", only=["efficiency"])
    assert "Warning" not in capsys.readouterr().err
    resolved(only=["histograms", "alpha"], defaults={"trials": 7})
    assert "defaults.trials is overridden in: alpha." in capsys.readouterr().err


@pytest.mark.parametrize(
    "changes",
    [
        {"only": ["efficency"]},
        {"experiments": {"efficency": {"n": 800}}},
        {"experiments": {"efficency": None}},
        {"experiments": {"efficency": {"n": 800}}, "only": ["efficiency"]},
    ],
)
def test_a_misspelt_experiment_gets_the_nearest_name(changes):
    with pytest.raises(ValueError, match=r"did you mean .*'efficiency'"):
        resolved(**changes)


@pytest.mark.parametrize("declined", [{"timings": False}, {"experiments": {"causal_learn": None}}])
def test_timings_are_announced_and_can_be_declined(declined, capsys):
    assert list(resolved(only=["efficiency"], **declined)) == ["efficiency"]
    assert not capsys.readouterr().err
    assert "causal_learn" in resolved(only=["efficiency"])
    assert "timings: false" in capsys.readouterr().err


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"generator": "graphs"}, "PC cannot"),
        ({"calibrated": "fishers"}, "fisherz"),
        ({"combiner": "fisher"}, "combiner would have no effect"),
        ({"endpoints": "jitter"}, "endpoints would have no effect"),
        ({"trial_limits": {"fisherz": {"ensemble": 2}}}, "ensemble would have no effect"),
        ({"tests": "rcit", "trial_limits": {"rcit": {"calibrated": 2}}}, "calibrated would have no effect"),
        ({"metrics": "sample", "plot": {"kind": "framework"}}, "not stored"),
        (
            {"tests": "fisherz", "endpoints": ["as_run", "library"], "paired": {"variant": "ensemble"}},
            "which endpoints",
        ),
    ],
)
def test_a_calibrated_ensemble_that_cannot_work_is_refused(changes, cause):
    with pytest.raises(ValueError, match=cause):
        experiment(**CALIBRATED | changes)


def test_a_calibrated_command_is_refused(monkeypatch):
    monkeypatch.setattr(catalogue, "is_command", lambda test: True)
    with pytest.raises(ValueError, match="calibrated: fisherz is a command"):
        experiment(**CALIBRATED)


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"parameters": {"family": "sharpe"}}, "sharp"),
        ({"metrics": ["power"]}, "type1"),
        ({"paired": True}, "H0 and H1"),
    ],
)
def test_what_a_null_generator_cannot_give_is_refused(changes, cause):
    nulls = {"generator": "confounded", "parameters": {"family": "sharp"}, "n": 800, "tests": "fisherz"}
    with pytest.raises(ValueError, match=cause):
        experiment(**nulls | changes)
