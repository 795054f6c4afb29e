"""What people and programs put around a table: comments, summaries and notes. And numbers in other styles."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ecit.checks.diagnose import DataWarning
from ecit.tables import read_table

FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 3)).round(4), columns=["a", "b", "c"])
PEOPLE = FRAME.set_axis([f"p{i}" for i in range(40)]).rename_axis("who")


@pytest.fixture
def read(tmp_path):
    def read_content(content, columns=(), **options):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        table = read_table(path, columns)
        return table.frame([table.find(name) for name in columns] or table.data_columns(), **options)

    return read_content


def assert_same(found, expected):
    assert list(found.columns) == list(expected.columns)
    np.testing.assert_allclose(found.to_numpy(), expected.to_numpy(), rtol=1e-12)


def savetxt(values=FRAME, **options):
    buffer = io.StringIO()
    np.savetxt(buffer, values, **options)
    return buffer.getvalue()


def workbook(frame, **cells):
    buffer = io.BytesIO()
    frame.to_excel(buffer, index=False)
    book = openpyxl.load_workbook(buffer)
    for address, value in cells.items():
        book.active[address] = value
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("comments", ["# ", "#", "% "])
@pytest.mark.parametrize("between_names, delimiter", ["  ", ",,", "\t\t", ";;", " ,", " \t", (", ", " ")])
def test_savetxt(read, between_names, delimiter, comments):
    header = between_names.join("abc")
    options = {"delimiter": delimiter, "comments": comments}
    assert_same(read(savetxt(header=header, **options)), FRAME)
    framed = savetxt(
        header=f"Run 7 of a and b, as logged today\n\n{header}", footer="end of run\nbye", **options
    )
    assert_same(read(framed), FRAME)
    assert_same(read(framed, ["a", "b"]), FRAME[["a", "b"]])


def test_two_comments_that_could_be_the_header(read):
    content = savetxt(header="my three columns\na b c")
    with pytest.raises(ValueError, match="lines 1 and 2 could each name the columns.*--header-line"):
        read(content)
    assert_same(read(content, ["a", "b", "c"]), FRAME)


@pytest.mark.parametrize("columns", [(), ("b", "kind")])
@pytest.mark.parametrize("units", ["mg/m2,,m2,", "1/s,-,0-10,text", "(kg),(m),%,", "-,-,-,-"])
def test_a_row_of_units_is_refused(read, units, columns):
    header, rows = FRAME.round().assign(kind=["u", "v"] * 20).to_csv(index=False).split("\n", 1)
    with pytest.raises(ValueError, match="line 2 has no number.*units"):
        read(f"{header}\n{units}\n{rows}", columns)


def test_none_among_counts_without_a_zero_is_refused(read):
    with pytest.raises(ValueError, match="blank or a count of 0"):
        read("a,children\n" + "1.5,1\n2.5,2\n3.5,None\n" * 9)


def test_a_parquet_index_that_clashes_is_refused_where_it_is_used(read):
    content = FRAME.set_axis(FRAME.a + 1).to_parquet()
    assert_same(read(content, ["b", "c"]), FRAME[["b", "c"]])
    with pytest.raises(ValueError, match="both the file's index and a column"):
        read(content, ["a", "b"])


@pytest.mark.parametrize("name, delimiter", [("#", " "), ("#", ","), ("# visits", ","), ("% fat", "\t")])
def test_a_name_can_open_with_a_comment_mark(read, name, delimiter):
    frame = FRAME.rename_axis(name).reset_index()
    assert_same(read(frame.to_csv(index=False, sep=delimiter)), frame)


def test_a_label_can_open_with_a_comment_mark(read):
    frame = FRAME.set_axis(["#1", "% fat", "# 3", "#ff0000"] * 10).rename_axis("kind")
    assert read(frame.to_csv()).kind.tolist() == frame.index.tolist()


@pytest.mark.parametrize("columns", [(), ("b",), ("b", "c")])
@pytest.mark.parametrize(
    "content",
    [
        savetxt(header="body mass b c"),
        savetxt(header="body mass b c", comments=""),
        savetxt(header="b c"),
        savetxt(FRAME.round(), header="b c", fmt="%d"),
        savetxt(header="b c", comments=""),
        FRAME.rename(columns={"a": "body mass"}).to_string(),
    ],
    ids=["more", "more, plain", "fewer", "fewer, whole", "fewer, plain", "beside row names"],
)
def test_names_that_do_not_match_the_cells(read, content, columns):
    with pytest.raises(ValueError, match="names, but the rows have"):
        read(content, columns)


SUMMARIES = {
    "total": PEOPLE.agg(["sum"]).set_axis(["TOTAL:"]),
    "rounded": PEOPLE.agg(["mean", "std"]).round(2).set_axis(["Mean", "Std. dev."]),
    "SD": PEOPLE.agg(["std"]).set_axis(["SD"]),
    "max": PEOPLE.agg(["max"]),
    "describe": PEOPLE.describe(),
    "foreign": PEOPLE.agg(["median", "std", "sum"]).set_axis(["Médiane", "Écart-type", "Summe"]),
}


@pytest.mark.parametrize("kind", SUMMARIES)
def test_summaries_are_left_out(read, kind):
    whole = pd.concat([PEOPLE, SUMMARIES[kind]]).rename_axis("who").reset_index()
    for content in [
        whole.to_csv(index=False),
        whole[["a", "b", "who", "c"]].to_csv(index=False, sep=";", decimal=","),
        FRAME.to_csv() + ",,,\n" + SUMMARIES[kind].to_csv(header=False),
        workbook(whole),
    ]:
        with pytest.warns(DataWarning, match="summarise those above"):
            assert_same(read(content, ["a", "b", "c"]), FRAME)


@pytest.mark.parametrize("statistics", [["sum"], ["mean"], ["mean", "std"]], ids=str)
def test_unlabelled_summaries_are_refused(read, statistics):
    whole = pd.concat([FRAME, FRAME.agg(statistics).round(4)], ignore_index=True)
    for index in (False, True):
        with pytest.raises(ValueError, match="line 42 is a summary"):
            read(whole.to_csv(index=index), ["a"])


@pytest.mark.parametrize(
    "labels",
    [
        ["Part", "Total"] * 20,
        ["Y", "N"] * 20,
        ["High"] * 20 + ["Average"] * 20,
        [*PEOPLE.index[2:], "Min", "Max"],
        [*PEOPLE.index[1:], "SD"],
    ],
)
def test_labels_that_only_sound_like_summaries(read, labels):
    assert_same(read(FRAME.set_axis(labels).to_csv(), ["a", "b", "c"]), FRAME)


def test_ratings_that_equal_a_statistic_by_chance_are_data(read):
    ratings = pd.DataFrame(np.random.default_rng(0).integers(1, 6, size=(40, 2)), columns=["a", "b"])
    content = ratings.set_axis(PEOPLE.index).to_csv()
    assert len(read(content + "Ann,3,3", ["a", "b"])) == 41
    assert len(read(content + "Max,5,5", ["a", "b"])) == 41


def test_rare_events_that_equal_their_sums_are_data(read):
    assert len(read("a,b\n1,0\n0,1\n" + "0,0\n" * 30 + "1,1\n")) == 33


def test_the_means_of_groups_are_refused(read):
    with pytest.raises(ValueError, match="line 42 is a summary by its label"):
        read(PEOPLE.to_csv() + "Mean (men),1,2,3\nMean (women),2,3,4\n", ["a", "b"])


def german(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


@pytest.mark.parametrize("delimiter", "\t;|, ")
def test_german_thousands(read, delimiter):
    frame = (FRAME * 1000 + 20_000).round(1).astype({"a": int})
    content = frame.apply(lambda column: column.map(german)).to_csv(index=False, sep=delimiter)
    assert_same(read(content), frame)
    assert_same(read(content, ["a"]), frame[["a"]])


def test_points_beside_bare_hundreds_are_ambiguous(read):
    with pytest.raises(ValueError, match="--decimal"):
        read("a\tb\n987\t1\n1.234\t2\n640\t4\n2.500\t3\n")


def test_tetrads_blank(read):
    frame = FRAME.assign(kind=["u", "v"] * 20)
    frame.loc[3, "a"] = frame.loc[5, "kind"] = None
    found = read(frame.to_csv(index=False, sep="\t", na_rep="*")).dropna()
    assert found.to_dict("list") == frame.dropna().to_dict("list")


@pytest.mark.parametrize(
    "frame",
    [FRAME.set_axis([0, 1] * 20), FRAME.set_index("a", drop=False), FRAME.set_index(["a", "b"])],
    ids=["repeats", "copies a column", "holds columns"],
)
def test_parquet_index(read, frame):
    assert_same(read(frame.to_parquet()), FRAME)


@pytest.mark.parametrize(
    "cells",
    [
        {"E3": "checked"},
        {"D3": "checked"},
        {"E1": "Notes", "E2": "weighed twice", "F2": 2024},
        {"A43": "Source: the lab", "A44": "Updated:", "B44": 2024},
        {"A42": "All in kg"},
    ],
    ids=str,
)
def test_notes_on_a_sheet(read, cells):
    with pytest.warns(DataWarning, match="left out as a note"):
        assert_same(read(workbook(FRAME, **cells)), FRAME)


def test_a_damaged_workbook_is_refused_or_read_whole(read):
    raw = workbook(FRAME)
    places = range(4, len(raw), 97)
    damaged = [raw[:i] for i in places] + [raw[:i] + bytes([raw[i] ^ 255]) + raw[i + 1 :] for i in places]
    source = zipfile.ZipFile(io.BytesIO(raw))
    for broken in source.namelist():
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name in source.namelist():
                archive.writestr(name, source.read(name)[: -20 if name == broken else None])
        damaged.append(buffer.getvalue())
    for content in damaged:
        try:
            found = read(content)
        except ValueError as error:
            assert "damaged" in str(error)
        else:
            assert_same(found, FRAME)
