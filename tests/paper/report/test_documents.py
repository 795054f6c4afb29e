"""What a reader may expect of the committed documents, and of those of a preview."""

import re

import pytest
from project import ROOT, computed, resolved

from ecit_paper import summarise
from ecit_paper.draw.experiment import draw
from ecit_paper.report import documents
from ecit_paper.report.runs import Run
from ecit_paper.report.study import Study

RESULTS = ROOT / "results/reference"
ARTICLE = (RESULTS / "article.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "path, most", [(RESULTS / "article.md", 2500), (RESULTS / "report.md", 5000), (ROOT / "README.md", 800)]
)
def test_it_is_short_and_has_no_private_term(path, most):
    text = path.read_text(encoding="utf-8")
    assert len(text.split()) <= most
    assert not re.findall(r"\bmended|other form|0 and 1 as run|library's rule|\bnan\b", text)
    assert "after the results were known" in " ".join(text.split())


def test_a_sentence_of_the_article_has_at_most_two_numbers():
    prose = re.sub(r"(?s)```.*?```|## References.*", "", ARTICLE)
    prose = re.sub(r"(?m)^\|.*|^\d+\. |\b(19|20)\d\d\b", "", prose)
    sentences = re.split(r"(?<=\.)\**\s", prose)
    assert len(sentences) > 100
    assert [text for text in sentences if len(re.findall(r"(?<![\w.])\d[\d.,]*", text)) > 2] == []


def test_the_pdf_has_only_absolute_links():
    links = re.findall(rb"/URI ?\((.*?)\)", (RESULTS / "article.pdf").read_bytes())
    assert links and all(link.startswith(b"https://") for link in links)


def test_the_index_has_every_figure_and_table_in_order():
    folder = ROOT / "figures/reference"
    index = (folder / "README.md").read_text(encoding="utf-8")
    expected = [*(f"Figure {i}" for i in range(1, 9)), *(f"Table {i}" for i in range(1, 11))]
    assert re.findall(r"(?m)^## (.*)", index) == expected
    assert all((folder / link).exists() for link in re.findall(r"\]\((.*?)\)", index))


def test_a_preview_has_no_verdict_and_no_rate_of_agreement(tmp_path):
    thin = {"n": [800], "z": "normal", "df": [3], "tests": ["fisherz"], "trials": 4}
    groups = resolved(preview=True, only=["conditions"], experiments={"conditions": thin})
    for form in groups["conditions"]:
        summarise.save(computed(form, tmp_path), tmp_path / f"{form.file}.csv")
    draw(groups["conditions"], tmp_path, tmp_path / "figures")
    documents.write(Study(Run("mine", groups, tmp_path, tmp_path, tmp_path / "figures")))
    for name in ("article.md", "report.md"):
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert "PREVIEW" in text[:400]
        assert not re.search(r"\d of (the )?\d+ (published|values)|: holds|Conclusion", text)
    assert "PREVIEW" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_run_of_our_own_experiments_is_on_its_results_page(tmp_path):
    small = {"trials": 3, "n": [400], "tests": ["fisherz"], "ensembles": []}
    generators = {
        "nulls": {"generator": "confounded", "parameters": {"family": "sharp"}},
        "weak": {"generator": "weak_effect"},
    }
    experiments = {name: small | own for name, own in generators.items()}
    groups = resolved(only=list(experiments), experiments=experiments)
    for name, group in groups.items():
        summarise.save(computed(group[0], tmp_path), tmp_path / f"{name}.csv")
    documents.write(Study(Run("mine", groups, tmp_path, tmp_path, tmp_path / "figures")))
    assert "X = sin 2Z + 0.1a" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert set(summarise.read(tmp_path / "weak.csv").metric) == {"power"}
