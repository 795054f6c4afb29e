"""The figure and the table that need no simulation."""

from pathlib import Path

import numpy as np
from scipy import special

from ecit_paper.draw import labels, markup, paper, style
from ecit_paper.draw.content import Entry, Table

_STATISTICS = {
    "Tippett": Entry("min p", formula=r"\min_k p_k"),
    "Edgington": Entry("Σ p", formula=r"\sum_k p_k"),
    "Fisher": Entry("−2 Σ ln p", formula=r"-2 \sum_k \ln p_k"),
    "Pearson": Entry("−2 Σ ln(1 − p)", formula=r"-2 \sum_k \ln(1 - p_k)"),
    "Mudholkar": Entry("Σ ln(p / (1 − p))", formula=r"\sum_k \ln(p_k / (1 - p_k))"),
    "Stouffer": Entry("Σ Φ⁻¹(p)", formula=r"\sum_k \Phi^{-1}(p_k)"),
    "Liptak": Entry("Σ Φ⁻¹(1 − p)", formula=r"\sum_k \Phi^{-1}(1 - p_k)"),
}


def formulas_table(preview: bool) -> Table:
    return Table(
        title="Classical ways to combine K p-values",
        header=[("combiner",), ("statistic",)],
        rows=[[Entry(name), statistic] for name, statistic in _STATISTICS.items()],
        notes=labels.preview_notes(preview),
        stub=2,
        number=paper.number_of("table_formulas"),
    )


def formulas(figures: Path, preview: bool) -> None:
    """Write the table of classical combiners."""
    markup.save(formulas_table(preview), figures / "table_formulas")


def beta(figures: Path, preview: bool) -> None:
    """Draw a distribution of subset p-values whose mean is equal to the level."""
    a, b, level, p = 5, 95, 0.05, np.linspace(0, 0.2, num=401)
    density, power = p ** (a - 1) * (1 - p) ** (b - 1) / special.beta(a, b), special.betainc(a, b, level)
    figure = style.new(width=style.LEAST_WIDTH, height=3.4)
    axes = figure.subplots()
    axes.plot(p, density, label="density of Beta(5, 95)")
    axes.fill_between(p, density, where=p <= level, alpha=0.3, label=f"power: P(p < {level}) = {power:.3f}")
    axes.axvline(a / (a + b), color="black", linewidth=0.9, label=f"mean = {a / (a + b):.2f}")
    axes.set(xlabel="a subset's p-value under H1", ylabel="density", xlim=(0, 0.2), ylim=(0, None))
    axes.legend()
    title = "A subset test just strong enough for Theorem 2"
    style.save(figure, figures / "figure_beta", title=title, notes=labels.preview_notes(preview))
