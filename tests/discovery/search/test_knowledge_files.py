import pytest

from ecit.discovery.search.knowledge_file import read_knowledge

KNOWLEDGE = """// From the study's design
/knowledge
addtemporal

2* dose "blood pressure"
1- âge\tsex   // fixed at birth
3
4 death

forbiddirect
sex âge

requiredirect
dose death
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_tiers_flags_and_edges(tmp_path, encoding):
    (tmp_path / "prior").write_text(KNOWLEDGE, encoding=encoding, newline="\r\n")
    knowledge = read_knowledge(tmp_path / "prior")
    assert knowledge.tiers == [["âge", "sex"], ["dose", "blood pressure"], ["death"]]
    assert knowledge.required == [("dose", "death")]
    within = {("dose", "blood pressure"), ("blood pressure", "dose")}
    assert set(knowledge.forbidden) == {*within, ("âge", "death"), ("sex", "death"), ("sex", "âge")}


def test_groups(tmp_path):
    (tmp_path / "prior").write_text("/knowledge\nforbiddengroup\na b\nc\nrequiredgroup\nc\nd e")
    knowledge = read_knowledge(tmp_path / "prior")
    assert (knowledge.forbidden, knowledge.required) == ([("a", "c"), ("b", "c")], [("c", "d"), ("c", "e")])


def test_after_the_heading_comma_only_commas_separate_names(tmp_path):
    text = (
        '/knowledge comma\naddtemporal\n1 body mass, "dose, mg"\n2* pulse\nrequiredirect\nbody mass , pulse'
    )
    (tmp_path / "prior").write_text(text)
    knowledge = read_knowledge(tmp_path / "prior")
    assert knowledge.tiers == [["body mass", "dose, mg"], ["pulse"]]
    assert knowledge.required == [("body mass", "pulse")]


@pytest.mark.parametrize("heading, between", [("", " "), (" comma", ", ")])
def test_each_tier_structure_orders_only_its_own_names(tmp_path, heading, between):
    text = f"forbiddirect\na{between}e\ntierstructure Lab work\n1 a\n2* b{between}c\ntierstructure\n1 d\n2 e"
    (tmp_path / "prior").write_text(f"/knowledge{heading}\n{text}")
    knowledge = read_knowledge(tmp_path / "prior")
    assert set(map("".join, knowledge.forbidden)) == {"ae", "ba", "ca", "bc", "cb", "ed"}
    assert not knowledge.tiers


def test_a_required_edge_is_an_exception_to_a_forbidden_group(tmp_path):
    (tmp_path / "prior").write_text("/knowledge\nrequiredirect\na c\nforbiddengroup\na b\nc")
    knowledge = read_knowledge(tmp_path / "prior")
    assert (knowledge.forbidden, knowledge.required) == ([("b", "c")], [("a", "c")])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: .*starts with /knowledge"),
        ("/knowledge\naddtemporal\n1 a\nforbidirect\na b", "line 4: .*did you mean 'forbiddirect'"),
        ("/knowledge\n1 a b", "line 2: unknown section"),
        ("/knowledge\naddtemporal\n1 X*", "line 3: .*wildcard"),
        ("/knowledge\naddtemporal\na b", "line 3: .*its number"),
        ("/knowledge\naddtemporal\n1 a\n2 a", "line 4: .*already in tier 1"),
        ("/knowledge\nrequiredirect\na b c", "line 3: .*two names"),
        ('/knowledge\nrequiredirect\na "b', "line 3: .*quote"),
        ("/knowledge\nrequiredgroup\na b", "line 3: .*line of effects"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_line(tmp_path, text, message):
    (tmp_path / "prior").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_knowledge(tmp_path / "prior")
