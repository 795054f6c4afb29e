import hashlib
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from project import ROOT, computed, resolved

import ecit
from ecit_paper.plan.model import Scenario
from ecit_paper.scenarios import generate, laws, queries


def trials(count, **parameters):
    scenario = Scenario("post_nonlinear", {"n": 500} | parameters, "", 0)
    return [(m, generate.expand(scenario, m).xyz) for m in generate.mechanisms(scenario, range(count))]


@pytest.mark.parametrize("name", [*laws.LAWS, "t2", "t3.5"])
def test_every_law(name):
    first, again = (laws.draw(name, np.random.default_rng(0), (2, 2000)) for _ in range(2))
    assert first.shape == (2, 2000) and np.isfinite(first).all() and np.array_equal(first, again)
    assert ecit.fisherz(*first.argsort().argsort()).pvalue > 0.001


def test_only_the_written_form_draws_the_identity():
    for form, count in (("as_run", 4), ("as_written", 5)):
        drawn = [mechanism for mechanism, _ in trials(50, form=form, dz=3)]
        assert len({m["f_x"] for m in drawn}) == len({m["f_y"] for m in drawn}) == count
        assert np.allclose([sum(m["w_x"]) for m in drawn], 1)


@pytest.mark.parametrize("form, bounded", [("as_run", [True, True]), ("as_written", [True, False])])
def test_where_the_noise_enters(form, bounded):
    assert [abs(y).max() <= 1 for _, (x, y, z) in trials(1, form=form, f_y="tanh")] == bounded


def test_the_effect_is_xs_slope_under_h1_alone():
    data = trials(1, n=20_000, f_x="identity", f_y="identity", effect=0.5)
    slopes = [np.linalg.lstsq(np.hstack([x, z]), y)[0][0, 0] for _, (x, y, z) in data]
    assert slopes == pytest.approx([0, 0.5], abs=0.03)


def test_derived_queries_follow_the_graph():
    dag, (independent, dependent) = queries.graph(), queries.lists("derived")
    assert nx.is_directed_acyclic_graph(dag) and len(dag.edges) == 18
    assert all(nx.is_d_separator(dag, x, y, set(given)) for x, y, *given in independent)
    assert all(dag.has_edge(x, y) for x, y, *_ in dependent)
    assert Counter(len(q) - 2 for q in set(independent)) == {2: 24, 3: 15, 4: 7, 7: 2, 8: 2}
    assert [sum(len(q) - 2 == size for q in set(dependent)) for size in range(1, 10)] == [
        11,
        7,
        9,
        6,
        11,
        1,
        3,
        0,
        2,
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_reading_a_query_list(tmp_path, encoding):
    (tmp_path / "list").write_bytes("1. praf; PJNK ; (PIP2, plcg)\r\n\r\nplcg; PKA; ()\r\n".encode(encoding))
    assert queries.read(tmp_path / "list") == [("praf", "pjnk", "PIP2", "plcg"), ("plcg", "PKA")]


@pytest.mark.parametrize(
    "text, cause",
    [
        ("", "no queries"),
        ("praf, pjnk", "line 1"),
        ("raf; pjnk; ()", "'praf'"),
        ("PKA; PKC; (PKA)", "distinct"),
    ],
)
def test_a_bad_query_list(tmp_path, text, cause):
    (tmp_path / "list").write_text(text)
    with pytest.raises(ValueError, match=cause):
        queries.read(tmp_path / "list")


def test_a_download_is_kept_only_with_the_right_checksum(tmp_path, monkeypatch):
    (tmp_path / "CI.txt").write_bytes(b"a list")
    monkeypatch.setattr(queries, "AUTHORS_URL", tmp_path.as_uri())
    target = tmp_path / "saved/CI.txt"
    with pytest.raises(ValueError, match="SHA-256"):
        queries.fetch(target)
    assert not target.exists()
    monkeypatch.setitem(queries.AUTHORS_SHA256, "CI.txt", hashlib.sha256(b"a list").hexdigest())
    queries.fetch(target)
    assert target.read_bytes() == b"a list"


LISTS = ROOT / "resources/queries"


@pytest.mark.skipif(not (LISTS / "CI.txt").exists(), reason="needs the target authors_queries")
@pytest.mark.parametrize(
    "test, dataset, expected",
    [
        ("fisherz", "A", [0.840, 0.656]),
        ("fisherz", "B", [0.940, 0.671]),
        ("kcit", "A", [0.580, 0.674]),
        ("kcit", "B", [0.880, 0.667]),
    ],
)
def test_the_authors_queries_give_the_published_values(test, dataset, expected, tmp_path):
    files = {"independent": str(LISTS / "CI.txt"), "dependent": str(LISTS / "NI.txt")}
    own = {"queries": ["authors"], "dataset": dataset, "tests": test, "ensembles": []}
    flow = resolved(query_lists={"authors": files}, experiments={"flow_cytometry": own})["flow_cytometry"][0]
    assert computed(flow, tmp_path).value.round(3).tolist()[:2] == expected
