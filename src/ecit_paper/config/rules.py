"""The rules that an experiment follows unless it, or the config's ``defaults``, sets others.

The paper's experiments follow the authors' code, so that their results can be compared with the published ones. That
code has faults, and so no other experiment inherits it.
"""

from ecit_paper.plan.model import Json

AUTHORS: Json = {"endpoints": "as_run", "scoring": "as_run", "search": "as_run"}
CORRECT: Json = {"endpoints": "lowered", "scoring": "as_written", "search": "mended"}
_PAPER_EXPERIMENTS = {
    *("framework", "efficiency", "conditions", "flow_cytometry", "pc", "alpha"),
    *("dimension", "subset_size", "combiners", "histograms", "causal_learn"),
}


def of_experiment(name: str) -> Json:
    return AUTHORS if name in _PAPER_EXPERIMENTS else CORRECT
