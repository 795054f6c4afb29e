"""The generators by name. Plug-ins add theirs here."""

from dataclasses import replace

from ecit.checks.arguments import one_of
from ecit_paper.scenarios import (
    Generator,
    confounded,
    families,
    graphs,
    light_tunnel,
    nonstationary,
    post_nonlinear,
    real_tables,
    sachs,
    studies,
)

GENERATORS = {
    "post_nonlinear": post_nonlinear.GENERATOR,
    "graphs": graphs.GENERATOR,
    "sachs": sachs.GENERATOR,
    "post_nonlinear_null": replace(post_nonlinear.GENERATOR, only="H0"),
    "confounded": confounded.NULLS,
    "weak_effect": confounded.WEAK,
    "families": families.GENERATOR,
    "families_null": families.NULLS,
    "study_null": studies.NULL_GENERATOR,
    "study_alternative": studies.ALTERNATIVE_GENERATOR,
    "nonstationary": nonstationary.GENERATOR,
    "real_tables": real_tables.GENERATOR,
    "light_tunnel": light_tunnel.GENERATOR,
}


def generator(name: str) -> Generator:
    one_of("generator", name, GENERATORS)
    return GENERATORS[name]
