"""The command ``ecit check``."""

import warnings
from argparse import Namespace

from ecit.cli.shared import Output, chosen_table, data_arguments, describe_run, same_arguments
from ecit.discovery.api import check_graph
from ecit.discovery.graphs.readers import read_diagram


def run(options: Namespace) -> Output:
    written = read_diagram(options.graph)
    table = chosen_table(options, columns=[])
    diagram = written.over([*filter(None, table.names)], options.latent, allow_cycles=options.allow_cycles)
    data = data_arguments(options, table, [table.find(name) for name in diagram.observed])
    with warnings.catch_warnings():
        if not options.json:  # The report lists these implications.
            warnings.filterwarnings(
                "ignore", message=".* implications could not be tested|adjacent rows are alike"
            )
        result = check_graph(**data, graph=diagram, **same_arguments(options, "allow_cycles", "max_sets"))
    description = describe_run(options, result.usage, subsets=result.subsets)
    fields = {
        "verdict": result.verdict,
        "tests": result.tests.to_dict("records"),
        "untestable": result.untestable.to_dict("records"),
        "correction": "holm",
        "max_sets": result.max_sets,
        "capped_pairs": result.capped_pairs,
        "nodes": diagram.observed,
        "latent": sorted(diagram.latent),
        **description.fields,
    }
    lines = result.lines(in_full=options.all)
    return Output(fields, [*lines, *description.lines] if result.tested or result.skipped else lines)
