"""Files as people save them give the clean file's result, or a message that names the cause."""

import io

import pandas as pd
import pytest

import ecit

QUERY = ("X", "Y", "--given", "Zé", "--test", "fisherz")


def text(frame, **settings):
    return frame.to_csv(**{"index": False} | settings)


def binary(write, **settings):
    buffer = io.BytesIO()
    write(buffer, **settings)
    return buffer.getvalue()


SAME = {
    "clean": text,
    "tabs": lambda f: text(f, sep="\t"),
    "pipes": lambda f: text(f, sep="|"),
    "aligned": lambda f: f.to_string(index=False),
    "semicolons": lambda f: text(f, sep=";"),
    "decimal commas": lambda f: text(f, sep=";", decimal=","),
    "quoted decimal commas": lambda f: text(f, decimal=","),
    "decimal commas beside text": lambda f: text(f.assign(a="u", b="v", c="w"), sep=";", decimal=","),
    "text with semicolons": lambda f: text(f.assign(note='a; "b",\nc; d')),
    "text with commas and numbers": lambda f: text(
        f.assign(note="seen\non May 3, 2011, by 4, 5, 6 or 7 people")
    ),
    "sep line": lambda f: "sep=;\r\n" + text(f, sep=";"),
    **{name: lambda f, name=name: text(f).encode(name) for name in ("utf-8-sig", "utf-16", "cp1252")},
    "CRLF": lambda f: text(f, lineterminator="\r\n"),
    "CR": lambda f: text(f, lineterminator="\r"),
    "title": lambda f: "Results, 2024\n\n" + text(f),
    "padded title": lambda f: "Study 7,,\n,,\n" + text(f),
    "empty rows": lambda f: text(f).replace("\n", "\n\n,,\n", 9) + " \n",
    "padded names": lambda f: text(f.set_axis([" x ", "y\u00a0", "ZE\u0301"], axis=1)),
    "padded cells": lambda f: text(f).replace(",", " , "),
    "trailing delimiters": lambda f: text(f, lineterminator=",\n"),
    "R's write.csv": lambda f: text(f.set_axis(range(1, 121)), index=True, quoting=2),
    "R's write.table": lambda f: text(f, index=True, index_label=False, sep="\t"),
    "true minus signs": lambda f: text(f).replace(",-", ",\u2212"),
    "joined files": lambda f: text(f[:50]) + text(f[50:]),
    "parquet": lambda f: binary(f.to_parquet),
    **{
        f"Stata {version}": lambda f, version=version: binary(f.to_stata, version=version, write_index=False)
        for version in (118, 119)
    },
    "xlsx": lambda f: binary(f.to_excel, startrow=2, startcol=1),
}


@pytest.mark.parametrize("form", SAME)
def test_same_result(ecit_command, frame, form):
    path = ecit_command.file(SAME[form](frame))
    result = ecit_command.json("test", path, *QUERY)
    assert (result["n"], result["pvalue"]) == (120, ecit.fisherz(frame.X, frame.Y, frame["Zé"]).pvalue)
    if "text" not in form:
        assert len(ecit_command.json("discover", path, "--test", "fisherz")["nodes"]) == 3


def two_sheets(frame):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as book:
        frame[:60].to_excel(book, sheet_name="pilot")
        frame.to_excel(book, sheet_name="main")
    return buffer.getvalue()


def grouped(frame):
    return text((frame * 1000 + 20_000).round().map("{:,.0f}".format), sep=";")


def with_line(frame, line):
    return text(frame[:5]) + line + "\n" + text(frame[5:], header=False)


REFUSED = {
    "is empty": lambda f: "\n",
    "no data": lambda f: "X,Y,Zé\n",
    "not column names": lambda f: text(f, header=False),
    "'X' is ambiguous: it names columns 1 and 4": lambda f: text(pd.concat([f, f.X], axis=1)),
    "line 7 has 4 cells": lambda f: with_line(f, "1,2,3,4"),
    "line 7 has 2 cells": lambda f: with_line(f, "1,2"),
    "'high' on line 7": lambda f: with_line(f, "1,high,3"),
    "'1_0' on line 7": lambda f: with_line(f, "1_0,2,3"),
    "'Zé' is infinite in 1 of 121 rows, first on line 7": lambda f: with_line(f, "1,2,-Inf"),
    "'1,5' on line 7, but the decimal mark is '.'": lambda f: with_line(f, '"1,5",2,3'),
    "quote that opens on line 7": lambda f: with_line(f, '1,2,"3'),
    "is a summary": lambda f: text(f, index=True) + "Total,1,2,3\n",
    "--decimal": grouped,
    "choose one with --sheet": two_sheets,
    "Parquet file is damaged": lambda f: binary(f.to_parquet)[:500],
    "not a whole xlsx": lambda f: binary(f.to_excel)[:500],
    "Stata file cannot be read": lambda f: binary(f.to_stata, version=118)[:500],
    "SAS file cannot be read": lambda f: b"HEADER RECORD*******LIBRARY HEADER RECORD!!!!!!!",
    "SPSS": lambda f: b"$FL2@(#) IBM SPSS STATISTICS" + bytes(100),
    "try --encoding": lambda f: bytes(range(256)),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusal_names_the_cause(ecit_command, frame, cause):
    assert cause in ecit_command.error("test", ecit_command.file(REFUSED[cause](frame)), *QUERY)


def test_options_settle_what_is_ambiguous(ecit_command, frame):
    expected = ecit.fisherz(frame.X, frame.Y, frame["Zé"]).pvalue
    for content, options in [
        (two_sheets(frame), ("--sheet", "main")),
        (grouped(frame), ("--decimal", ".")),
        (text(frame).encode("cp850"), ("--encoding", "cp850")),
        ("X,Y,Zé\n" + text(frame, sep=":"), ("--delimiter", ":", "--header-line", 2)),
    ]:
        result = ecit_command.json("test", ecit_command.file(content), *QUERY, *options)
        assert result["pvalue"] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("version", [114, 118])
def test_statas_value_labels(ecit_command, frame, version):
    frame = frame[["X", "Y"]].assign(site=[1, 2, 3] * 40, age=[*range(20, 79), 99] * 2)
    names = {"site": {1: "Oslo", 2: "Lima", 3: "Pune"}, "age": {99: "refused"}}
    path = ecit_command.file(binary(frame.to_stata, version=version, value_labels=names))
    query = ("test", path, "X", "Y", "--given", "site", "age")
    assert "'refused'" in ecit_command.error(*query)
    result = ecit_command.json(*query, "--missing", "refused")
    assert (result["n"], result["categorical"]) == (118, ["site"])


def test_the_groups_may_also_be_given(ecit_command, frame):
    panel = frame.assign(nr=[row // 4 for row in range(120)], year=[1980, 1981, 1982, 1983] * 30)
    result = ecit_command.json(
        "test", ecit_command.file(panel), "X", "Y", "--given", "nr", "year", "--groups", "nr"
    )
    assert result["pvalue"] == ecit.ci_test(panel.X, panel.Y, panel[["nr", "year"]], groups=panel.nr).pvalue


def test_an_unknown_column_gets_the_nearest_names(ecit_command, frame):
    path = ecit_command.file(frame.set_axis(["height", "weight", "age"], axis=1))
    assert "nearest names are 'weight'" in ecit_command.error("test", path, "wieght", "age")
