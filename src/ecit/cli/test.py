"""The command ``ecit test``."""

from argparse import Namespace
from dataclasses import asdict
from typing import Any

from ecit._types import SERIAL, Effect, EnsembleResult, RecommendedResult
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


def _effect_lines(effect: Effect, x: str, y: str, *, rejected: bool, in_days: bool) -> list[str]:
    lines = [f"Partial correlation, with its 95% interval: {effect_text(effect)[0]}."]
    for name, scale, label in zip((x, y), effect.scales, effect.higher_labels, strict=True):
        if scale:
            lines.append(f"  The correlation uses the {scale} of {name}, whose values are unevenly spread.")
        if label:
            lines.append(f"  In {name}, {label!r} counts as the higher label.")
    shows_dependence = effect.low > 0 or effect.high < 0
    if rejected and not effect.holds_evidence:
        lines.append(
            "  The evidence lies elsewhere: in a curve, a spread, or an effect that changes its sign."
        )
    elif rejected and not shows_dependence:
        lines.append(
            "  This interval includes 0. It is more cautious than the test where values are rare or extreme."
        )
    elif shows_dependence and not rejected:
        lines.append(
            "  This interval excludes 0. The test needs more evidence, since it looks for any kind of dependence."
        )
    if slope := effect.slope:
        x_label, y_label = effect.higher_labels
        outcome = f"the probability that {y} is {y_label!r}" if y_label else y
        step = f"where {x} is {x_label!r}" if x_label else f"for each {'day' if in_days else 'unit'} of {x}"
        lines.append(
            f"Slope, with its 95% interval: {outcome} differs by {slope.estimate:+.3g} "
            f"[{slope.low:+.3g}, {slope.high:+.3g}] {step}."
        )
    return lines


def run(options: Namespace) -> Output:
    table = chosen_table(options, [options.x, options.y, *options.given])
    positions = _positions(options, table)
    inputs = Inputs.of(**data_arguments(options, table, positions, given=positions[2:])).settled().complete()
    frame, categorical = inputs.frame, sorted(inputs.categorical)
    x, y, *z = frame.columns
    with inputs.explaining_errors():
        run = run_checked(
            options.chosen_test,
            frame[x],
            frame[y],
            frame[z],
            options.rng,
            categorical,
            groups=inputs.groups,
            independent_rows=inputs.independent_rows,
            missing="none",  # The inputs have settled the blanks, and listed any counted cases.
            counts=options.counts and "none",
            warns_of_order=False,
        )

    result, effect = run.result, getattr(run.result, "effect", None)
    description = describe_run(
        options, inputs.usage([run.assumed])._replace(rows=run.rows), subsets=run.subsets
    )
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
        "effective_rows": run.effective_rows,
        "independent_pvalue": run.independent_pvalue,
        **_details(result),
    }
    question = f"{x} against {y}, given {', '.join(z)}" if z else f"{x} against {y}"
    verdict = "dependent" if rejected else "no evidence of dependence"
    answer = f"p-value {result.pvalue:.4g}: {verdict} at level {options.level:g}."
    lines = [question, answer]
    if note := run.order_note(options.level):
        lines.append(f"{note[0].upper()}{note[1:]}.")
    elif run.assumed == SERIAL:
        lines.append(
            f"In their order, the {run.rows:,} rows count as {run.effective_rows:,.0f} independent ones."
        )
    if effect:
        lines += _effect_lines(effect, x, y, rejected=rejected, in_days=inputs.readings[x].is_time)
    lines += description.lines
    if isinstance(result, EnsembleResult) and (calibration := result.calibration):
        lines.append(
            f"Matched on {calibration.matched_on}: mismatch {calibration.mismatch:.2g}, "
            f"{calibration.moved_share:.0%} of the rows moved."
        )
    return Output(fields, lines)
