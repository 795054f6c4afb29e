"""Reading a table from Python. tests/cli/test_files.py has more forms of file, read through the command."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ecit.tables import read_table


def measurements(names, rows=21):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(rows, len(names))).round(4), columns=names)


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def assert_reads_as(path, expected, **options):
    table = read_table(path, **options)
    pd.testing.assert_frame_equal(table.frame(table.data_columns()), expected)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-32"])
@pytest.mark.parametrize(
    "names", [["Größe", "âge"], ["µg/l", "°C", "m²"], ["£", "€", "‰"], ["a", "b"]], ids=str
)
def test_encodings(saved, names, encoding):
    frame = measurements(names)
    for padding in ("", "\n"):  # an even number of bytes could also be UTF-16
        assert_reads_as(saved((frame.to_csv(index=False) + padding).encode(encoding)), frame)


LAYOUTS = {
    "plain": lambda text, delimiter: text,
    "title": lambda text, delimiter: "Results of the study, 2024\n\n" + text,
    "comments": lambda text, delimiter: "# a setting of the instrument, as logged; fine\n" * 60 + text,
    "prose": lambda text, delimiter: "Setting 7: its value as logged by the device\n" * 150 + text,
    "padded": lambda text, delimiter: text.replace(delimiter, f" {delimiter} "),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("delimiter, decimal", [",.", ";.", ";,", "\t.", "\t,", "|.", " ."])
def test_delimiters(saved, delimiter, decimal, layout):
    frame = measurements(["a", "b", "c"], rows=100)
    text = frame.to_csv(index=False, sep=delimiter, decimal=decimal)
    assert_reads_as(saved(LAYOUTS[layout](text, delimiter)), frame, columns=["a", "b", "c"])


def test_options_overrule_detection(saved):
    frame = measurements(["рост", "вес"])
    content = "a:b\n" + frame.to_csv(index=False, sep=":")
    assert_reads_as(saved(content.encode("cp1251")), frame, encoding="cp1251", delimiter=":", header_line=2)


def test_only_row_names_may_lack_a_name(saved):
    frame = measurements(["a", "Unnamed: 0"])
    assert_reads_as(saved(frame.to_csv()), frame)
    with pytest.raises(ValueError, match="column 1 has no name"):
        read_table(saved(frame.set_index("a").rename_axis(None).to_csv())).data_columns()


def test_a_sas_transport_file():
    table = read_table(Path(__file__).parents[1] / "fixtures/doses.xpt")
    assert table.frame(table.data_columns()).fillna(-1).to_dict("list") == {
        "dose": [0, 1.5, -1],
        "site": ["Oslo", "Lima", "Oslo"],
    }


def test_a_blank_is_nan(saved):
    table = read_table(saved("a,b,note\n1,2,x\n3,,y\n5,6,\n"), columns=["A", "b"])
    np.testing.assert_array_equal(
        table.frame([table.find("A"), table.find("b")]), [[1, 2], [3, np.nan], [5, 6]]
    )


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"encoding": "ascii"}, "try --encoding"),
        ({"delimiter": "::"}, "one character"),
    ],
)
def test_bad_options(saved, options, cause):
    with pytest.raises(ValueError, match=cause):
        read_table(saved("é,b\n1,2\n"), **options)


@pytest.mark.parametrize("name", ["TNF-α", "PLCγ", "Δt", "年龄", "рост", "CO₂", "a→b"])
def test_valid_utf8_is_read_as_utf8(saved, name):
    frame = measurements([name, "b"])
    assert_reads_as(saved(frame.to_csv(index=False).replace(",-", ",\u2212")), frame)


def test_utf16_without_a_mark_needs_its_name(saved):
    frame = measurements(["a", "b"])
    path = saved(frame.to_csv(index=False).encode("utf-16-le"))
    with pytest.raises(ValueError, match="--encoding utf-16-le"):
        read_table(path)
    assert_reads_as(path, frame, encoding="utf-16-le")
