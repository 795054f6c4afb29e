import numpy as np
import pandas as pd
import pytest

import ecit
from ecit.checks import dates, labels

DAYS = pd.Timestamp("2023-12-20") + pd.to_timedelta(np.random.default_rng(0).permutation(60), "D")


def read(cells):
    return labels.read(np.array(cells, dtype=object), "column")


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d/%m/%y",
        "%y-%m-%d",
        "%d.%m.%Y",
        "%d.%m.%y",
        "%d%b%Y",
        "%d-%b-%y",
        "%m/%d/%Y %I:%M %p",
        "%B %d, %Y",
        "%Y-%m-%dT%H:%M:%SZ",
    ],
)
def test_each_spelling_of_a_date_gives_the_same_days(form):
    reading = read([*DAYS.strftime(form), "NA"])
    assert reading.is_time
    np.testing.assert_array_equal(reading.values, [*(DAYS - DAYS.min()).days, np.nan])


@pytest.mark.parametrize(
    "cells",
    [
        ["2020-01", "2020-04", "2020-07"],
        ["2020 Q1", "2020 Q2", "2020 Q3"],
        ["2020 Jan", "2020 Apr", "2020 Jul"],
        ["Q1 2020", "Q2 2020", "Q3 2020"],
        ["01/2020", "04/2020", "07/2020"],
        ["01/01/2020", "01/04/2020", "01/07/2020"],
    ],
)
def test_months_and_quarters(cells):
    assert read(cells).values.tolist() == [0, 91, 182]


@pytest.mark.parametrize(
    "cells, cause",
    [
        (["01/02/2024", "03/01/2024"], "day or the month"),
        (["2024-01-02", "2024-01-03", "soon"], "'soon' is not"),
        (["2024-01-02", "2024-03-01", "13/01/2024"], "'13/01/2024' is not one in the format of '2024-01-02'"),
        (["2024-01-02", "2024-03-01", "2024-13-01"], "'2024-13-01' is not"),
        (["13/01/2024", "14/01/2024", "01/15/2024"], "'01/15/2024' is not"),
        (["2024-01-02", "2024-03-01", "9999-12-31"], "'9999-12-31' is not"),
        ([f"12/31/{year % 100:02}" for year in range(1930, 2020)], "century"),
        (["12/31/25", "12/30/26", "12/25/90", "12/26/91"], "century"),
        (["Mar-29", "Mar-30", "Apr-01"], "century"),
    ],
)
def test_unclear_dates_are_refused(cells, cause):
    with pytest.raises(ValueError, match=cause):
        read(cells)


@pytest.mark.parametrize("first", [1950, 1975, 1920])
@pytest.mark.parametrize("form", ["%m/%d/%y", "%d/%m/%y", "%d-%b-%y", "%b-%y"])
def test_two_digits_of_the_year_give_the_days_that_four_do(form, first):
    births = pd.Timestamp(f"{first}") + pd.to_timedelta(
        np.random.default_rng(0).integers(18_250, size=300), "D"
    )
    expected = read(births.strftime("%Y-%m-%d" if "%d" in form else "%Y-%m")).values
    np.testing.assert_array_equal(read(births.strftime(form)).values, expected)


@pytest.mark.parametrize(
    "periods, step, cycles",
    [
        (120, "MS", ["year"]),
        (120, "ME", ["year"]),
        (40, "YS", []),
        (120, "W", ["year"]),
        (90, "B", ["week"]),
        (900, "D", ["year", "week"]),
        (100, "h", ["day"]),
    ],
)
def test_the_cycles_that_dates_pass_through(periods, step, cycles):
    reading = labels.read(pd.date_range("2010", periods=periods, freq=step).to_numpy(), "column")
    assert list(dates.cycles(reading.values, reading.start)) == cycles


def test_a_date_in_z_takes_out_the_season():
    months, rng = pd.date_range("2010", periods=120, freq="MS"), np.random.default_rng(0)
    season = 2 * np.sin(2 * np.pi * months.month.to_numpy() / 12)
    violated = 0
    for _ in range(10):
        x, y = season + rng.normal(size=(2, 120))
        frame = pd.DataFrame({"date": months.strftime("%Y-%m"), "x": x, "y": y})
        checked = ecit.check_graph(frame, "x <- date -> y")
        assert checked.tests.pvalue[0] == pytest.approx(ecit.ci_test(x, y, months).pvalue)
        violated += checked.verdict != "not violated"
    assert violated <= 2
    assert ecit.ci_test(x, y + x - season, months).pvalue < 0.001


@pytest.mark.parametrize("cells", [["Male", "male"], ["Lima", "Lima."], ["EU", "NA"]])
def test_python_is_asked_about_labels_as_the_command_is(cells):
    x, y = np.random.default_rng(0).normal(size=(2, 60))
    with pytest.raises(ValueError, match=repr(cells[1])):
        ecit.ci_test(x, y, cells * 30)
    expected = ecit.ci_test(x, y, ["a", "b"] * 30).pvalue
    assert ecit.ci_test(x, y, pd.Categorical(cells * 30)).pvalue == expected
    assert ecit.ci_test(x, y, cells * 30, categorical="z", missing="none").pvalue == expected


def test_durations():
    assert read(["12:00:00", "18:00:00", "36:00:00"]).values.tolist() == [0, 0.25, 1]


def test_a_few_classes_are_labels_but_a_stray_word_is_refused():
    assert read(["0", "1", "2"] * 10 + ["3+"]).labels == ["0", "1", "2", "3+"]
    assert read(["1_1", "1_2", "2_1"] * 10).labels == ["1_1", "1_2", "2_1"]
    for cells in (
        ["0", "1", "2"] * 10 + ["oops"],
        ["1", "2", "unknown"] * 10,
        ["mg/m2"] + ["0", "1", "2"] * 10,
        ["1/s"] + ["0", "1", "2"] * 10,
        [*map(str, range(100)), "<5", "<5"],
        [f"{size / 10} mm" for size in range(50)] * 2,
    ):
        with pytest.raises(ValueError, match="holds text, not a number"):
            read(cells)
