"""A dependence that blank cells could have created is in doubt, and no other is."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import ecit

pytestmark = pytest.mark.filterwarnings("ignore::ecit.DataWarning")
COLLIDER = "x -> w <- y"


def table(seed=0, effect=0.0, blank="y", chance=lambda data: expit(3 * data.w), link=np.add):
    rng = np.random.default_rng(seed)
    x, y, w = rng.normal(size=(3, 1500))
    y += effect * x
    data = pd.DataFrame({"x": x, "y": y, "w": link(x, y) + w / 2})
    data.loc[rng.random(len(data)) < chance(data), blank] = np.nan
    return data


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"blank": "x"},
        {"chance": lambda data: data.w > 1},
        {"chance": lambda data: expit(3 * abs(data.w) - 4)},
        {"link": np.multiply},
    ],
    ids=["logistic", "in x", "threshold", "both tails", "product"],
)
def test_a_true_collider_is_neither_violated_nor_passed(options):
    result = ecit.check_graph(table(**options), COLLIDER)
    assert result.verdict == "incomplete" and "is blank depends on w" in repr(result)


@pytest.mark.parametrize("options", [{"drop_missing": True}, {"test": "fisherz", "n_subsets": 1}])
def test_the_doubt_holds_with_other_options(options):
    with pytest.warns(ecit.DataWarning, match="is blank depends on w"):
        assert ecit.check_graph(table(), COLLIDER, **options).verdict == "incomplete"


def test_dropping_rows_for_a_third_column_can_create_dependence():
    data = table().assign(
        v=lambda data: np.where(data.y.isna(), np.nan, np.random.default_rng(1).random(1500))
    )
    data["y"] = table(chance=lambda data: 0).y
    assert ecit.check_graph(data, f"{COLLIDER}\nv").verdict != "incomplete"
    assert ecit.check_graph(data, f"{COLLIDER}\nv", drop_missing=True).verdict == "incomplete"


@pytest.mark.parametrize(
    "options",
    [
        {"effect": 0.3, "chance": lambda data: 0.4},
        {"effect": 0.3, "chance": lambda data: expit(2 * data.x)},
        {"effect": 0.3, "link": lambda x, y: y},
        {"effect": 1.0, "chance": lambda data: expit(data.w - 3)},
    ],
    ids=["completely at random", "by x alone", "by an effect of y alone", "too few to explain it"],
)
def test_blanks_that_cannot_create_the_dependence_leave_it_a_violation(options):
    assert ecit.check_graph(table(**options), COLLIDER).verdict == "violated"


@pytest.mark.parametrize("options", [{}, {"method": "pc"}, {"method": "fci"}])
def test_a_search_does_not_count_such_a_dependence_as_an_edge(options):
    found = ecit.discover(table(), **options)
    firm = {frozenset((edge.source, edge.target)) for edge in found.graph.edges if not edge.in_doubt}
    assert firm == {frozenset("xw"), frozenset("yw")}
    assert [note.columns for note in found.notes if note.kind == "blanks"] == [("x", "y")]


def test_a_column_with_the_same_blanks_is_not_taken_for_their_cause():
    data = table().assign(v=lambda data: data.y + np.random.default_rng(1).normal(size=len(data)))
    problems = ecit.check_graph(data, f"{COLLIDER} -> v").untestable.problem
    assert len(problems) and all("depends on w, so" in problem for problem in problems)
