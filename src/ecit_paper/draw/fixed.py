"""The two artifacts that need no simulation."""

from pathlib import Path

import numpy as np
from scipy import stats

from ecit_paper.draw import labels, markup, style
from ecit_paper.draw.markup import Entry

_FORMULAS = [
    ("Tippett", "min p", r"\min_k p_k", "Beta(1, K), lower tail"),
    ("Edgington", "Σ p", r"\sum_k p_k", "Irwin-Hall(K), lower tail"),
    ("Fisher", "−2 Σ ln p", r"-2 \sum_k \ln p_k", "chi-square(2K), upper tail"),
    ("Pearson", "−2 Σ ln(1 − p)", r"-2 \sum_k \ln(1 - p_k)", "chi-square(2K), lower tail"),
    ("Mudholkar", "Σ ln(p / (1 − p))", r"\sum_k \ln(p_k / (1 - p_k))", "scaled t(5K + 4), lower tail"),
    ("Stouffer", "Σ Φ⁻¹(p)", r"\sum_k \Phi^{-1}(p_k)", "normal with variance K, lower tail"),
    ("Liptak", "Σ Φ⁻¹(1 − p)", r"\sum_k \Phi^{-1}(1 - p_k)", "normal with variance K, upper tail"),
]


def formulas(figures: Path, preview: bool) -> None:
    rows = [[Entry(name), Entry(text, formula=latex), Entry(null)] for name, text, latex, null in _FORMULAS]
    header: list[tuple[str, ...]] = [("combiner",), ("statistic",), ("null law",)]
    table = markup.Table(
        "Classical ways to combine K p-values", header, rows, [labels.PREVIEW] * preview, stub=3
    )
    markup.save(table, figures / "table_formulas")


def beta(figures: Path, preview: bool) -> None:
    law, level, p = stats.beta(5, 95), 0.05, np.linspace(0, 0.2, 401)
    figure = style.new(6.5, 3.4)
    axes = figure.subplots()
    axes.plot(p, law.pdf(p), label="density of Beta(5, 95)")
    axes.fill_between(
        p, law.pdf(p), where=p <= level, alpha=0.3, label=f"power: P(p < {level}) = {law.cdf(level):.3f}"
    )
    axes.axvline(law.mean(), color="black", linewidth=0.9, label=f"mean = {law.mean():.2f}")
    axes.set(xlabel="a subset's p-value under H1", ylabel="density", xlim=(0, 0.2), ylim=(0, None))
    axes.legend()
    style.save(
        figure,
        figures / "figure_beta",
        "A subset test just strong enough for Theorem 2",
        [labels.PREVIEW] * preview,
    )
