"""Testing a user's DAG against their data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecit._types import Seed
from ecit.checks import diagnose, validate
from ecit.discovery.blanks import Blanks
from ecit.discovery.check.implications import Implication, default_max_sets, implied
from ecit.discovery.graphs.diagram import Diagram
from ecit.discovery.graphs.formats import EFFECT_FIELDS, effect_text, effect_values
from ecit.discovery.inputs import Inputs, Usage
from ecit.discovery.progress import Progress
from ecit.discovery.search.notes import order_advice
from ecit.discovery.slow_series import Guarded
from ecit.run.queries import Answer
from ecit.run.runner import ChosenTest

_PRINTED_VIOLATIONS, _PRINTED_UNTESTABLE = 20, 5


class Checked(NamedTuple):
    """An implication with the result of its test."""

    implication: Implication
    answer: Answer
    adjusted_pvalue: float

    def __str__(self) -> str:
        evidence = f"p-value {self.answer.pvalue:.3g}, adjusted {self.adjusted_pvalue:.3g}"
        return f"{self.implication}   ({', '.join([evidence, *effect_text(self.answer.effect)])})"


def _indented(items: Sequence[object], most: int | None = None) -> list[str]:
    """List at most this many items, and count the others."""
    lines = [f"  {item}" for item in items[:most]]
    return lines if len(lines) == len(items) else [*lines, f"  ... and {len(items) - len(lines)} more"]


@dataclass(frozen=True, repr=False)
class GraphCheck:
    """The result of `ecit.check_graph`. It prints as a report."""

    tested: list[Checked]
    """The implications that were tested, with the smallest p-value first."""
    skipped: dict[Implication, str]
    """The implications that could not be tested or whose result is in doubt, each with the reason."""
    reordered: list[Implication]
    """Those of them that would be violated if the rows were taken as independent."""
    max_sets: int
    capped_pairs: int
    """The number of pairs that have more separating sets than ``max_sets``."""
    level: float
    usage: Usage
    subsets: int
    seed: int | None
    """Pass this as ``rng`` to get the same result again. It may be None if nothing was tested."""

    @property
    def tests(self) -> pd.DataFrame:
        """A table with one row for each implication that was tested, worst first."""
        rows = [
            (
                *implication,
                answer.pvalue,
                adjusted,
                adjusted <= self.level,
                answer.rows,
                *effect_values(answer.effect),
            )
            for implication, answer, adjusted in self.tested
        ]
        fields = (*Implication._fields, "pvalue", "adjusted_pvalue", "violated", "rows", *EFFECT_FIELDS)
        return pd.DataFrame(rows, columns=fields)

    @property
    def violations(self) -> pd.DataFrame:
        """The rows of ``tests`` that the data contradict."""
        return self.tests.head(sum(test.adjusted_pvalue <= self.level for test in self.tested))

    @property
    def untestable(self) -> pd.DataFrame:
        """A table of the implications that could not be tested, each with its ``problem``."""
        rows = [(*implication, problem) for implication, problem in self.skipped.items()]
        return pd.DataFrame(rows, columns=(*Implication._fields, "problem"))

    @property
    def verdict(self) -> str:
        """One of "violated", "incomplete" (some implication is untestable), "not violated" and "implies nothing"."""
        if len(self.violations):
            return "violated"
        if self.skipped:
            return "incomplete"
        return "not violated" if self.tested else "implies nothing"

    def lines(self, *, in_full: bool = False) -> list[str]:
        if not (self.tested or self.skipped):
            return ["The graph implies no independence among the columns, so no test can contradict it."]
        lines = self._tested_lines(in_full=in_full) if self.tested else []
        if self.skipped:
            lines.append(f"Untestable or in doubt, and so neither passed nor failed: {len(self.skipped)}.")
            reasons = [f"{implication}   ({problem})" for implication, problem in self.skipped.items()]
            lines += _indented(reasons, None if in_full else _PRINTED_UNTESTABLE)
        if self.reordered:
            lines.append(f"Order of the rows: {order_advice(self.reordered)}.")
        if self.capped_pairs:
            lines.append(
                f"Pairs with more separating sets than were tested: {self.capped_pairs}; --max-sets raises the limit."
            )
        return lines

    def _tested_lines(self, *, in_full: bool) -> list[str]:
        violations = self.tested[: len(self.violations)]
        others = self.tested[len(violations) :]
        lines = [
            f"The data contradict {len(violations) or 'none'} of {len(self.tested)} tested implications of the "
            f"graph, at level {self.level:g} after Holm's correction.",
            *_indented(violations, None if in_full else _PRINTED_VIOLATIONS),
        ]
        if in_full and others:
            lines += ["Not contradicted:", *_indented(others)]
        elif not violations:
            lines += ["That is no proof of the graph. The smallest p-value:", f"  {others[0]}"]
        return lines

    def __repr__(self) -> str:
        return "\n".join(self.lines() + self.usage.lines())


def _holm(pvalues: Mapping[Implication, float]) -> dict[Implication, float]:
    """Return the adjusted p-values, with the smallest first. A missing p-value is left out."""
    known = [one for one in pvalues if not np.isnan(pvalues[one])]
    order = sorted(known, key=lambda one: (pvalues[one], len(one.given)))
    scaled = [(len(order) - rank) * pvalues[one] for rank, one in enumerate(order)]
    return dict(zip(order, np.minimum(np.maximum.accumulate(scaled), 1).tolist(), strict=True))


def _reordered(
    answers: Mapping[Implication, Answer], adjusted: Mapping[Implication, float], level: float
) -> list[Implication]:
    """List the implications that escape a violation only through the allowance for the order of the rows."""
    plain = _holm({one: answer.independent_pvalue for one, answer in answers.items()})
    return [one for one, pvalue in plain.items() if pvalue <= level < adjusted.get(one, 1)]


def check_diagram(
    inputs: Inputs,
    diagram: Diagram,
    test: ChosenTest,
    level: float,
    *,
    max_sets: int | None,
    rng: Seed,
    progress: bool,
) -> GraphCheck:
    """Test what the diagram implies. The input's columns are its observed nodes."""
    max_sets = max_sets or default_max_sets(len(diagram.observed))
    with Progress(progress) as bar:
        implications, capped_pairs = implied(diagram, max_sets=max_sets, progress=bar)
        if not implications:
            seed = validate.randomness(rng).seed
            return GraphCheck([], {}, [], max_sets, capped_pairs, level, inputs.usage(), subsets=1, seed=seed)
        queries, place = inputs.queries(test, rng), inputs.names.index
        bar.stage("Testing implications")
        bar.expect(len(implications))
        asked = {one: (place(one.x), place(one.y), tuple(map(place, one.given))) for one in implications}
        tester = Guarded(queries, level / len(asked), bar.advance)
        answers = dict(zip(asked, tester(list(asked.values())), strict=True))
    adjusted = _holm({one: answer.pvalue for one, answer in answers.items()})
    reordered, blanks = _reordered(answers, adjusted, level), Blanks(inputs, queries.many)
    skipped = {one: answer.problem for one, answer in answers.items() if answer.problem}
    for one, pvalue in adjusted.items():
        answer = answers[one]
        if one in reordered:
            skipped[one] = (
                f"p-value {answer.pvalue:.3g}, but {answer.independent_pvalue:.3g} for independent rows"
            )
        elif pvalue <= level and (doubt := blanks.doubt(asked[one], answer)):
            skipped[one] = f"p-value {answer.pvalue:.3g}, but {doubt}"
    if reordered:
        diagnose.warn(order_advice(reordered))
    if others := [one for one in skipped if one not in reordered]:
        diagnose.warn(
            f"{len(skipped)} of {len(answers)} implications could not be tested, or are in doubt; for example "
            f"{others[0]}: {skipped[others[0]]}"
        )
    tested = [Checked(one, answers[one], pvalue) for one, pvalue in adjusted.items() if one not in skipped]
    usage = inputs.usage(answers[one].assumed for one in {*adjusted, *reordered})
    return GraphCheck(
        tested, skipped, reordered, max_sets, capped_pairs, level, usage, queries.subsets, queries.seed
    )
