"""Columns of labels in files."""

import numpy as np
import pandas as pd
import pytest

import ecit

QUERY = ("X", "Y", "--given", "site")


@pytest.fixture
def sites(frame):
    return frame[["X", "Y"]].assign(site=np.random.default_rng(0).choice(["Oslo", "None", "-"], len(frame)))


@pytest.mark.parametrize("writer", ["to_csv", "to_excel", "to_parquet"])
def test_every_format_takes_labels(ecit_command, sites, tmp_path, writer):
    path = tmp_path / "data.xlsx"
    expected = ecit.ci_test(sites.X, sites.Y, sites.site).pvalue
    coded = sites.assign(site=sites.site.map({"Oslo": 5, "None": 1, "-": 3}))
    for table, flags in ((sites, ()), (coded, ("--categorical", "SITE"))):
        getattr(table.assign(flag=table.X > 0), writer)(path, index=False)
        result = ecit_command.json("test", path, *QUERY, *flags)
        assert (result["pvalue"], result["categorical"], result["n"]) == (expected, ["site"], 120)
        assert ecit_command.json("discover", path, *flags, "--depth", 0)["categorical"] == ["site", "flag"]


def test_a_lone_na_among_labels_is_settled_by_the_user(ecit_command, sites):
    sites.loc[[3, 4, 5], "site"] = ["NA", "NA", ""]
    path = ecit_command.file(sites)
    assert "'NA' in 2 rows" in ecit_command.error("test", path, *QUERY)
    for missing, rows, count in [("NA", 117, 3), ("none", 119, 4)]:
        _, out, err = ecit_command("test", path, *QUERY, "--missing", missing)
        assert f"on {rows} rows" in out and f"site ({count} labels)" in out and not err


def test_na_is_a_blank_among_labels_if_it_is_one_among_numbers(ecit_command, sites):
    sites.loc[[3, 4], "site"] = None
    path = ecit_command.file(sites.assign(unused=sites.X.mask(sites.X > 1)).to_csv(na_rep="NA"))
    assert ecit_command.json("test", path, *QUERY)["n"] == 118
    assert "'NA' is a label" in ecit_command.json("test", path, *QUERY, "--missing", "none")["warnings"][0]


def test_labels_that_differ_only_in_case_are_settled_by_the_user(ecit_command, sites):
    path = ecit_command.file(sites.assign(site=["AA", "Aa", "aa"] * 40))
    assert "both 'AA' and 'Aa'" in ecit_command.error("test", path, *QUERY)
    assert "site (3 labels)" in ecit_command("test", path, *QUERY, "--categorical", "site")[1]


def test_classes_of_numbers_are_labels(ecit_command, sites):
    path = ecit_command.file(sites.assign(site=["1", "2", "3", "4+"] * 30))
    assert ecit_command.json("test", path, *QUERY)["categorical"] == ["site"]
    assert "nearest names are 'site'" in ecit_command.error("test", path, *QUERY, "--categorical", "stie")


@pytest.mark.parametrize("writer", ["to_csv", "to_excel", "to_parquet"])
def test_every_format_takes_dates(ecit_command, sites, tmp_path, writer):
    days = np.random.default_rng(0).permutation(len(sites))
    dated = sites.assign(site=pd.Timestamp("2024") + pd.to_timedelta(days, "D"))
    getattr(dated, writer)(path := tmp_path / "data.xlsx", index=False)
    assert (
        ecit_command.json("test", path, *QUERY)["pvalue"] == ecit.ci_test(sites.X, sites.Y, dated.site).pvalue
    )
