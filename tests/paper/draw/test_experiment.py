"""Figures and tables, drawn from made-up p-values."""

import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from PIL import Image
from project import experiment, resolved

from ecit_paper import summarise
from ecit_paper.draw import fixed, latex, markup, outputs, style
from ecit_paper.draw.content import Entry, Table
from ecit_paper.draw.experiment import draw
from ecit_paper.draw.plain import Plain
from ecit_paper.methods import registry
from ecit_paper.plan import grid
from ecit_paper.summarise.outcomes import Outcome

INFLATED_TEST = "fisherz"
PAGE = r"""\documentclass[%dpt]{article}\usepackage{booktabs}
\setlength{\textwidth}{397pt}\setlength{\textheight}{540pt}
\begin{document}%s\end{document}"""
SMALL_CONDITIONS = {
    "n": [800, 2000],
    "z": "normal",
    "df": [4],
    "tests": ["rcit", INFLATED_TEST],
    "trials": 20,
}


def made_up(form, series):
    """Every method always rejects under H1. Under H0 only one test does, and that always."""
    rng = np.random.default_rng(series.cell.test_seed(0, ""))
    null = 1e-3 if series.test == INFLATED_TEST else 0.7
    records = {
        "hypothesis": np.resize(["H0", "H1"], 2 * series.trials),
        "pvalues": np.tile([[null], [1e-4]], (series.trials, series.subsets)),
        "seconds": rng.uniform(0.03, 0.04, 2 * series.trials),
        "error": np.full(2 * series.trials, ""),
    }
    return Outcome(form, series, records)


def drawn(group, folder):
    for form in group:
        outcomes = [made_up(form, series) for series in grid.series(form)]
        summarise.save(summarise.tidy(form, outcomes), folder / f"{form.file}.csv")
    draw(group, folder, folder / "figures")
    return folder / "figures"


@pytest.fixture
def saved_figures(monkeypatch):
    figures = []
    monkeypatch.setattr(style.Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    return figures


@pytest.fixture(scope="module")
def conditions(tmp_path_factory):
    group = resolved(only=["conditions"], experiments={"conditions": SMALL_CONDITIONS})["conditions"]
    figures = drawn(group, tmp_path_factory.mktemp("conditions"))
    assert {path.name for path in figures.iterdir()} == set(outputs(group))
    return figures


def huge_table():
    header = [("", "a_long_name"), ("", "method"), *((f"group {i // 7}", f"W{'m' * i} %") for i in range(30))]
    names = [Entry("WIDE_" * 30), Entry("[α] many words " * 5)]
    rows = [[*names, *[Entry("-0.123 (0.456)", "bold", mark="†")] * 30]] * 15
    return Table("Huge", header, rows, notes=["A note. " * 40], stub=2)


def test_a_companion_has_the_papers_rate_beside_ours(conditions):
    table = pd.read_csv(conditions / "table_conditions_n800_normal_beside_paper.csv").set_index("method")
    assert table.loc["RCIT", "Type I error, paper"] == "0.037 (0.006)"
    assert table.loc["RCIT", "Power, paper"] == "0.801 (0.013)"
    assert table.loc["RCIT", "Power, ours, authors' code"] == "1.000 (0.000)"
    assert "not shown" not in table["note"].iloc[0]


def test_a_companion_invents_nothing_off_the_papers_grid(conditions):
    table = pd.read_csv(conditions / "table_conditions_n2000_normal_beside_paper.csv")
    assert not table.columns.str.endswith("paper").any()
    assert "the paper has none" in table["note"][0]


def test_only_an_inflated_power_is_marked(conditions):
    text = (conditions / "table_conditions_n800_normal_beside_paper.md").read_text(encoding="utf-8")
    rows = [line for line in text.splitlines() if line.startswith("|")][2:]
    assert [row.count("†") for row in rows] == [0, 0, 0, 3, 3, 3]
    assert "Type I error over 0.075" in text
    table = pd.read_csv(conditions / "table_conditions_n800_normal_beside_paper.csv")
    assert table["note"].str.startswith("† on").tolist() == [False] * 3 + [True] * 3


def test_the_papers_table_has_its_number_and_columns_and_no_addition(conditions):
    table = pd.read_csv(conditions / "table_conditions_n800_normal.csv")
    assert table.select_dtypes("number").columns.tolist() == ["t4 noise, Type I error", "t4 noise, Power"]
    assert (conditions / "table_conditions_n800_normal.md").read_text().startswith("**Table 4. ")
    assert "Table" not in (conditions / "table_conditions_n2000_normal.md").read_text()


def test_the_papers_figure_leaves_out_our_additions_but_shows_a_users(tmp_path, saved_figures):
    changes = {"noise": ["t2"], "subset_size": [125, 400], "trials": 5}
    drawn(resolved(only=["subset_size"], experiments={"subset_size": changes})["subset_size"], tmp_path)
    figure = saved_figures[0]
    assert [axes.get_title() for axes in figure.axes] == ["Type I error", "Power"]
    assert figure.axes[0].get_xticks().tolist() == [125, 400]
    assert figure.get_suptitle().startswith("Figure 7. ")
    companion = (tmp_path / "figures/figure_subset_size_beside_paper.md").read_text(encoding="utf-8")
    assert "subset size = 100" in companion and "Power at equal size" in companion


def test_a_point_with_fewer_trials_than_its_line_is_marked(tmp_path, saved_figures):
    form = experiment(
        n=[800, 1200, 1600], tests=["kcit", "rcit"], ensembles=[], trials=9, trial_limits={"rcit": 5}
    )
    (new,) = [one for one in grid.series(form) if (one.test, one.n) == ("kcit", 1200)]
    drawn([replace(form, cell_trials={new.cell.key: 3})], tmp_path)
    for axes in saved_figures[0].axes:
        squares = [line for line in axes.lines if line.get_markerfacecolor() == "none"]
        assert [line.get_xdata().tolist() for line in squares] == [[1200]]
    assert "Fewer trials" in saved_figures[0].legends[0].get_title().get_text()


def test_a_plain_figure_has_the_users_width_and_style_and_a_caption_file(tmp_path, monkeypatch):
    (tmp_path / "mine.mplstyle").write_text("font.family: serif\nfont.size: 7\nsavefig.bbox: tight\n")
    figures, write = [], style._write
    monkeypatch.setattr(style, "_write", lambda figure, *rest: (figures.append(figure), write(figure, *rest)))
    changes = {"noise": ["t2"], "subset_size": [200, 400], "trials": 5}
    group = resolved(only=["subset_size"], experiments={"subset_size": changes})["subset_size"]
    with style.drawing(Plain(3.25, str(tmp_path / "mine.mplstyle"))):
        folder = drawn(group, tmp_path)
    assert re.search(rb"MediaBox \[ 0 0 234 ", (folder / "figure_subset_size.pdf").read_bytes())
    assert Image.open(folder / "figure_subset_size.png").width == 3.25 * 300
    label = figures[0].axes[0].xaxis.label
    assert (label.get_fontfamily()[0], label.get_fontsize()) == ("serif", 7)
    assert not figures[0].texts and not figures[0].legends[0].get_title().get_text()
    caption = folder / "figure_subset_size.caption.txt"
    assert re.fullmatch(r"E-KCIT against .* Bands: .* Settings: .* Trials: 5\.\n", caption.read_text("utf-8"))

    draw(group, tmp_path, folder)
    assert figures[1].get_suptitle() and figures[1].axes[0].xaxis.label.get_fontsize() != 7
    assert not caption.exists()


def test_a_plain_preview_stays_marked_and_a_figure_that_cannot_fit_is_refused(tmp_path, saved_figures):
    with style.drawing(Plain(3)):
        fixed.beta(tmp_path, preview=True)
    assert [text.get_text() for text in saved_figures[0].texts] == ["PREVIEW"]
    with style.drawing(Plain(1)), pytest.raises(ValueError, match="mine does not fit in 1 inches"):
        drawn([experiment(n=[800, 1200], tests="kcit", trials=5)], tmp_path)


@pytest.mark.parametrize(
    "text, cause",
    [
        (None, "neither a file nor"),
        ("font.sise: 7", "font.sise"),
        ("font.size: huge", "font.size"),
        ("text.usetex: True", "not LaTeX"),
        ("font.family: serif\nfont.serif: No Such Font", "no font named No Such Font"),
    ],
)
def test_a_style_that_would_be_ignored_is_refused(tmp_path, text, cause):
    path = tmp_path / "mine.mplstyle"
    if text:
        path.write_text(text)
    with pytest.raises(ValueError, match=cause):
        Plain(3, str(path)).parameters()


def test_power_alone_is_said_to_be_unchecked(tmp_path):
    form = experiment(n=800, tests=INFLATED_TEST, trials=5, metrics=["power"], table={})
    text = (drawn([form], tmp_path) / "mine.md").read_text(encoding="utf-8")
    assert "Type I error was not measured" in text and "†" not in text


def test_paired_differences_name_their_baseline(tmp_path, saved_figures):
    baseline = {"test": "rcit", "variant": "original"}
    figures = drawn([experiment(n=800, tests=["kcit", "rcit"], trials=5, paired=baseline)], tmp_path)
    assert set(pd.read_csv(tmp_path / "mine.csv")["baseline"].dropna()) == {"rcit alone"}
    assert "difference in power from RCIT alone" in (figures / "mine.md").read_text(encoding="utf-8")
    assert "from RCIT alone" in " ".join(saved_figures[0].axes[-1].get_title().split())


def test_a_search_is_compared_graph_by_graph():
    form = experiment(
        generator="graphs", n=800, tests=["kcit", "rcit"], ensembles="kcit", alpha=2, metrics="shd_difference"
    )
    wrong_edges = {("kcit", False): [1, 2, 3], ("rcit", False): [0, 0, 3], ("kcit", True): [0, 1, 2]}
    outcomes = []
    for series in grid.series(form):
        skeleton = np.arange(5) >= np.c_[wrong_edges[series.test, series.is_ensemble]]
        counts = dict.fromkeys(
            ["seconds", "marginal_tests", "conditional_tests", "failed_tests"], np.zeros(3)
        )
        outcomes.append(
            Outcome(form, series, counts | {"skeleton": skeleton, "truth": np.ones((3, 5), bool)})
        )
    rows = summarise.tidy(form, outcomes).set_index("baseline")
    assert rows["value"].to_dict() == {"kcit alone": -1, "rcit alone": 0}
    assert rows["se"].tolist() == pytest.approx([0, 3**-0.5])


@pytest.mark.parametrize(
    "settings",
    [
        {"n": 800, "tests": ["rcit", "kcit"]},
        {"n": 800, "tests": "kcit", "ensembles": [], "plot": {"x": "n"}},
        {"n": [900, 20000], "tests": ["fisherz", "kcit"]},
    ],
)
def test_figures_keep_kcits_colour_and_have_no_lone_tick(settings, tmp_path, saved_figures):
    drawn([experiment(trials=5, metrics=["power", "seconds_per_test"], **settings)], tmp_path)
    figure = saved_figures[0]
    figure.draw_without_rendering()
    (legend,) = figure.legends
    lines = {text.get_text(): line for text, line in zip(legend.texts, legend.get_lines(), strict=True)}
    assert lines["KCIT"].get_color() == style.look("kcit")["color"]
    assert len({to_hex(line.get_color()) for line in lines.values()}) == len(lines)
    for axis in [axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)]:
        low, high = axis.get_view_interval()
        ticks = [tick for tick in axis.get_majorticklocs() if low <= tick <= high]
        assert len(ticks) >= 2 or (len(lines) == 1 and not ticks)


def test_built_in_methods_and_plugins_look_different():
    looks = [style.look(test, flag) for test in [*registry.test_names(), "mine"] for flag in (False, True)]
    assert len({look["color"] for look in looks}) == len(looks)
    assert looks[-1]["marker"] not in {look["marker"] for look in looks[:-2]}


def test_a_huge_table_is_cut_up_and_loses_nothing():
    source = markup.to_latex(huge_table(), "50%")
    assert source.count("0.123") == 15 * 30
    assert re.findall(r"\\label\{(.*?)\}", source) == ["tab:50+25"]
    assert source.count(r"\begin{table}") > 1
    most_columns = latex.TEXT_WIDTH // latex.text_width("-0.123 (0.456)")
    assert max(line.count("0.123") for line in source.splitlines()) < most_columns


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("font_size", [10, 12])
def test_tables_compile_within_the_page(font_size, conditions, tmp_path):
    markup.save(huge_table(), tmp_path / "huge")
    fixed.formulas(tmp_path, preview=True)
    tables = [
        path.read_text(encoding="utf-8") for path in [*conditions.glob("*.tex"), *tmp_path.glob("*.tex")]
    ]
    (tmp_path / "page.tex").write_text(PAGE % (font_size, "\\clearpage\n".join(tables)), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "page"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert not re.findall(r"Overfull.*|Float too large.*", log)
    labels = re.findall(r"\\newlabel\{(.*?)\}", (tmp_path / "page.aux").read_text())
    assert len(set(labels)) == len(tables)


def test_text_stays_text():
    table = Table("a_b", [("=SUM(A1)",), ("50% | <b>",)], [[Entry(r"\input{x}"), Entry("-0.5")]], [])
    assert markup.to_csv(table) == "'=SUM(A1),50% | <b>\n\\input{x},-0.5\n"
    assert r"\textbackslash{}input\{x\}" in markup.to_latex(table, "name") and r"50\%" in markup.to_latex(
        table, "name"
    )
    assert r"50% \| \<b\>" in markup.to_markdown(table)
