"""What a reader may expect of the committed documents, and of those of a preview."""

import re

import numpy as np
import pytest
from project import ROOT, computed, resolved

from ecit_paper import summarise
from ecit_paper.draw.experiment import draw
from ecit_paper.plan import grid
from ecit_paper.report import documents, headline, prose
from ecit_paper.report.runs import Run
from ecit_paper.report.study import Paired, Rate, Study
from ecit_paper.summarise.outcomes import Outcome

RESULTS = ROOT / "results/reference"
ARTICLE = (RESULTS / "article.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "path, most", [(RESULTS / "article.md", 2800), (RESULTS / "report.md", 5000), (ROOT / "README.md", 800)]
)
def test_it_is_short_and_has_no_private_term(path, most):
    text = path.read_text(encoding="utf-8")
    assert len(text.split()) <= most
    assert not re.findall(r"\bmended|other form|0 and 1 as run|library's rule|\bnan\b", text)
    assert "after the results were known" in " ".join(text.split())


def test_a_sentence_of_the_article_has_at_most_two_numbers_besides_its_trials():
    prose = re.sub(r"(?s)```.*?```|## References.*", "", ARTICLE)
    prose = re.sub(r"(?m)^\|.*|^\d+\. |\b(19|20)\d\d\b|\([^()]* (trials|runs each)\)", "", prose)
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
    assert re.findall(r"(?m)^## ((?:Figure|Table) .*)", index) == expected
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


def invented_study(folder, rejections, *targets, config="beyond"):
    """`rejections` gives a series' rejected and then refused null trials, as counts. They are its first trials."""
    run = Run(config, resolved(config, only=list(targets)), folder, folder, folder)
    for file, form in run.experiments.items():
        outcomes = run._outcomes[file] = []
        for series in grid.series(form):
            rejected, refused = rejections(series)
            hypotheses = np.tile(["H0", "H1"][: 1 + ("power" in form.metrics)], series.trials)
            trial = np.repeat(np.arange(series.trials), hypotheses.size // series.trials)
            pvalues = np.where((hypotheses == "H1") | (trial < rejected), 0.01, 0.5)
            errors = np.where(
                (hypotheses == "H0") & (rejected <= trial) & (trial < rejected + refused), "no", ""
            )
            outcomes.append(
                Outcome(
                    form, series, {"hypothesis": hypotheses, "error": errors, "pvalues": pvalues[:, None]}
                )
            )
        summarise.save(summarise.tidy(form, outcomes), folder / f"{file}.csv")
    return Study(run, published=True)


def inflated_at_most_subsets(variant):
    return lambda series: (25 if (series.variant, series.n) == (variant, 40_000) else 1, 0)


def test_two_variants_are_compared_on_the_trials_that_both_have(tmp_path):
    study = invented_study(
        tmp_path, lambda series: (60, 0) if series.variant == "ensemble" else (2, 1), "calibrated_subsets"
    )
    trials = study.cells("type1", variant="calibrated")["trials"]
    control = Rate(trials.clip(upper=60).sum(), trials.sum(), 0)
    assert study.paired("type1", "ensemble", "calibrated") == Paired(control, Rate(10, trials.sum(), 5), 5, 5)


@pytest.mark.parametrize("variant", ["ensemble", "calibrated"])
def test_the_headline_follows_the_data(tmp_path, variant):
    study = invented_study(tmp_path, inflated_at_most_subsets(variant), "calibrated_subsets")
    type1, power = headline.plot(study).axes
    curves = {line.get_label(): line.get_ydata() for line in type1.lines if line.get_linestyle() == "-"}
    assert [name for name, rates in curves.items() if max(rates) > 0.1] == [
        name for name in curves if ("paper's" if variant == "ensemble" else variant) in name
    ]
    assert [len(rates) for rates in curves.values()] == [5, 5, 5]
    assert [label.get_text().split()[0] for label in power.get_xticklabels()] == ["2", "5", "10", "25", "100"]
    assert sum(len(line.get_xdata()) for line in power.lines if line.get_markerfacecolor() == "white") == 1
    article = prose.render("article", study=study, ledger={"core_hours": 1})
    assert ("false alarms rise" in article) == (variant == "ensemble")


def test_the_page_on_the_tests_has_the_failures_of_ci_test_and_only_the_runs_that_exist(tmp_path):
    counts = {("stairs", 1000): (30, 40), ("ball", 1000): (10, 0), ("rare", 1000): (0, 100)}
    study = invented_study(
        tmp_path, lambda series: counts.get((series.labels["family"], series.n), (0, 0)), "limits"
    )
    text = prose.render("tests", study=study)
    assert re.findall(r"(?m)^\| .*\d \|$", text) == ["| stairs (confounded) | 1,000 | 0.50 | 100 | 40 |"]
    assert re.findall(r"(?m)^## (.*)", text) == ["Where `ci_test` rejects too often"]
    assert not headline.write(study) and not list(tmp_path.glob("*.png"))


def test_each_entry_of_the_page_on_the_tests_is_its_own_cell(tmp_path):
    study = invented_study(tmp_path, inflated_at_most_subsets("ensemble"), "calibrated_subsets")
    row = prose.render("tests", study=study).splitlines()[-1]
    cells = study.cells("type1", n=40_000).set_index("variant")["trials"].astype(int)
    entries = [
        f"{rejected / cells[variant]:.2f} / 1.00 ({cells[variant]})"
        for variant, rejected in {"original": 1, "ensemble": 25, "calibrated": 1}.items()
    ]
    assert row == f"| 100 | 40,000 | {' | '.join(entries)} |"


def test_the_finding_on_drift_quotes_each_split_and_the_test_alone(tmp_path):
    def rejections(series):
        share = {"shuffled": 0.9, "blocks": 0.1, None: 0.7}[series.labels.get("split")]
        return round(share * series.labels["amount"] * series.trials), 0

    study = invented_study(tmp_path, rejections, "changing_rows", config="questions")
    text = " ".join(prose.render("questions", study=study).split())
    assert re.search(r"shuffled .* 0\.90, and blocks .* 0\.10 \(\d+ trials\)\. KCIT alone has 0\.70 \(", text)


def test_the_article_and_the_readme_show_the_headline_and_the_article_the_published_values():
    pictures = re.findall(r"!\[.*?\]\((.*?)\)", ARTICLE)
    assert {"comparison.png", "headline.png"} <= {
        (RESULTS / link).resolve(strict=True).name for link in pictures
    }
    assert "](figures/reference/headline.png)" in (ROOT / "README.md").read_text(encoding="utf-8")
