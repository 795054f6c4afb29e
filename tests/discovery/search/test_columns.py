"""Which columns of a published table are searched."""

import numpy as np
import pandas as pd
import pytest

import ecit
from ecit.discovery.inputs import Inputs
from ecit.discovery.search.columns import choose_columns, group_suggestions

ROWS = 120
RNG = np.random.default_rng(0)
BASE = pd.DataFrame(
    {"a": RNG.uniform(1, 9, ROWS), "b": RNG.uniform(1, 9, ROWS), "kind": RNG.choice(list("uvw"), ROWS)}
)


def set_aside(frame, named=()):
    return {note.columns[0]: note.text for note in choose_columns(Inputs.of(frame, None), named)[1]}


@pytest.mark.parametrize(
    "name, cells, reason",
    [
        ("n", np.arange(1, ROWS + 1), "row counter"),
        ("n", RNG.permutation(ROWS), "row counter"),
        ("n", np.sort(RNG.choice(150, ROWS, replace=False)), "row counter"),
        ("who", [f"p{row}" for row in range(ROWS)], "identifier"),
        ("unit", "kg", "constant"),
        ("blank", np.nan, "empty"),
        ("total", BASE.a + BASE.b, "determined by a and b"),
        ("total", (BASE.a + BASE.b).mask(BASE.a > 8), "determined by a and b"),
        ("square", BASE.a**2, "determined by a"),
        ("log", np.log(BASE.a).round(6), "determined by a"),
        ("product", BASE.a * BASE.b, "determined by a and b"),
        ("code", BASE.kind.map({"u": 7, "v": 1, "w": 3}), "determined by kind"),
    ],
)
def test_a_column_is_set_aside_wherever_it_stands(name, cells, reason):
    frame = BASE.assign(**{name: cells})
    for columns in (frame.columns, frame.columns[::-1]):
        reasons = set_aside(frame[columns])
        assert list(reasons) == [name] and set(reason.split()) <= set(reasons[name].split())


@pytest.mark.parametrize(
    "name, cells",
    [
        ("x", np.arange(1900, 1900 + ROWS)),
        ("x", pd.date_range("2020", periods=ROWS)),
        ("population", RNG.choice(10**6, ROWS, replace=False)),
        ("proxy", BASE.a + RNG.normal(scale=0.01, size=ROWS)),
        ("coarse", BASE.kind == "u"),
    ],
)
def test_times_and_measurements_are_kept(name, cells):
    assert not set_aside(BASE.assign(**{name: cells}))


def test_a_heavy_tail_makes_no_exact_relation():
    cause = RNG.standard_cauchy(ROWS) ** 5
    assert not set_aside(pd.DataFrame({"cause": cause, "effect": cause + RNG.normal(size=ROWS)}))


def test_of_an_exact_relation_time_and_named_columns_stay():
    assert list(set_aside(BASE.assign(a=BASE.a.round(), when=2000 + BASE.a.round()))) == ["a"]
    assert list(set_aside(BASE.assign(twice=2 * BASE.a), named={"twice"})) == ["a"]
    with pytest.raises(ValueError, match="is determined by"):
        ecit.discover(BASE.assign(twice=2 * BASE.a), columns=["a", "b", "twice"])


@pytest.mark.parametrize(
    "name", ["cost_per_patient", "age_of_patient", "id", "rownames", "day", "year", "rank"]
)
def test_a_name_changes_nothing(name):
    def chosen(heading, cells):
        inputs, notes = choose_columns(Inputs.of(BASE.assign(**{heading: cells})), ())
        kinds = [note.kind for note in notes + group_suggestions(inputs)]
        return len(inputs.names), len(inputs.usage().labels), kinds

    for cells in (RNG.uniform(size=ROWS), RNG.integers(20, 80, ROWS), RNG.permutation(ROWS), np.arange(ROWS)):
        assert chosen(name, cells) == chosen("QQ", cells)


@pytest.mark.parametrize("cells", [np.arange(ROWS) % 20, np.sort(RNG.integers(20, size=ROWS)) * 7])
def test_numbers_that_may_name_groups_are_offered_as_groups(cells):
    assert group_suggestions(Inputs.of(BASE.assign(unit=cells)))[0].columns == ("unit",)


def test_the_note_on_a_counter_that_may_be_time_says_how_to_keep_it():
    frame = BASE.assign(day=range(ROWS))
    assert "--columns" in set_aside(frame)["day"] and not set_aside(frame, named={"day"})


def test_one_line_names_all_that_is_set_aside():
    frame = BASE.assign(n=range(ROWS), unit=1, other=BASE.b**2)
    with pytest.warns(ecit.DataWarning, match="^Set aside: n is a row counter; unit is constant$"):
        assert ecit.discover(frame, exclude="other").nodes == ("a", "b", "kind")


def test_no_message_blames_the_file_for_dropped_rows():
    with pytest.raises(ValueError, match="leaving out 110 rows with blanks leaves 10"):
        ecit.discover(BASE.assign(a=BASE.a[:60], b=BASE.b[50:]), drop_missing=True)
