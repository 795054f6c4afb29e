"""The command ``ecit test``."""

from argparse import Namespace
from dataclasses import asdict
from typing import Any

from ecit._types import INDEPENDENT, EnsembleResult, RecommendedResult
from ecit.cli.shared import Output, chosen_table, data_arguments, describe_run
from ecit.discovery.graphs.formats import effect_text
from ecit.discovery.inputs import Inputs
from ecit.run.runner import run_checked
from ecit.tables import Table


def _positions(options: Namespace, table: Table) -> list[int]:
    """Return the positions of X, of Y, and of each distinct column of Z."""
    x, y = table.find(options.x), table.find(options.y)
    z = list(dict.fromkeys(map(table.find, options.given)))
    if x == y:
        raise ValueError(f"X and Y are the same column, {table.names[x]!r}")
    for role, column in (("X", x), ("Y", y)):
        if column in z:
            raise ValueError(f"{role}, column {table.names[column]!r}, is also in Z; take it out of --given")
    return [x, y, *z]


def _details(result: EnsembleResult | RecommendedResult) -> dict[str, Any]:
    if isinstance(result, EnsembleResult):
        fields = {
            "subset_pvalues": result.subset_pvalues.tolist(),
            "split_pvalues": result.split_pvalues.tolist(),
        }
        if calibration := result.calibration:
            fields["calibration"] = asdict(calibration) | {"twin_pvalues": calibration.twin_pvalues.tolist()}
        return fields
    return {
        "subset_pvalues": [result.pvalue],
        "split_pvalues": [result.pvalue],
        "parts": result.parts,
        "choices": result.choices,
    }


def run(options: Namespace) -> Output:
    table = chosen_table(options, [options.x, options.y, *options.given])
    inputs = Inputs.of(**data_arguments(options, table, _positions(options, table))).complete()
    frame, categorical = inputs.frame, sorted(inputs.categorical)
    x, y, *z = frame.columns
    with inputs.explaining_errors():
        result, subsets = run_checked(
            options.chosen_test,
            frame[x],
            frame[y],
            frame[z],
            options.rng,
            categorical,
            groups=inputs.groups,
            independent_rows=inputs.independent_rows,
        )

    effect, assumed = getattr(result, "effect", None), getattr(result, "assumed", INDEPENDENT)
    description = describe_run(options, inputs.usage([assumed]), subsets=subsets)
    rejected = result.pvalue <= options.level
    fields = {
        "pvalue": result.pvalue,
        "statistic": result.statistic,
        "effect": effect and asdict(effect),
        **description.fields,
        "x": x,
        "y": y,
        "given": z,
        "rejected": rejected,
        **_details(result),
    }
    question = f"{x} against {y}, given {', '.join(z)}" if z else f"{x} against {y}"
    verdict = "dependent" if rejected else "no evidence of dependence"
    answer = f"p-value {result.pvalue:.4g}: {verdict} at level {options.level:g}."
    lines = [question, answer]
    if effect:
        lines.append(f"Partial correlation, with its 95% interval: {', '.join(effect_text(effect))}.")
    lines += description.lines
    if isinstance(result, EnsembleResult) and (calibration := result.calibration):
        lines.append(
            f"Matched on {calibration.matched_on}: mismatch {calibration.mismatch:.2g}, "
            f"{calibration.moved_share:.0%} of the rows moved."
        )
    return Output(fields, lines)
