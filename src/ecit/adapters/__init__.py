"""Our tests behind the interfaces of causal-learn and pgmpy. May import checks and run."""

from typing import Any

from ecit.adapters.options import chosen_test
from ecit.adapters.pgmpy import PgmpyTest
from ecit.checks.arguments import extra


def register_causal_learn(name: str = "ecit", **options: Any) -> None:
    """Make ``pc(data, indep_test="ecit")`` and ``fci(data, independence_test_method="ecit")`` work.

    Parameters
    ----------
    name : str
        The name by which the search selects the test. Register several names to keep several settings.
    **options
        Give options here, or as further keywords of the search, which take precedence. The default test is `ci_test`,
        with the options ``rng``, ``n_jobs``, ``groups``, ``independent_rows`` and ``categorical``, which lists columns
        by position. Text is always categorical: pass it in an array of objects, such as ``frame.to_numpy()``.

        These options of `ensemble_test` select the ensemble instead: ``base``, ``base_options``, ``subset_size``,
        ``n_subsets``, ``repeats``, ``calibrate`` and ``stable_alpha``. The last is the ensemble's ``alpha``, because
        the search uses that name for its significance level.

    Returns
    -------
    None
        The test is added to causal-learn's registry, for this process.

    Notes
    -----
    ``pc`` and ``fci`` use different keywords for the test. Given the wrong one, they silently run Fisher's z test.

    A search's result can be pickled, and loads wherever ecit is installed, if your own ``base`` function can be.

    Examples
    --------
    >>> import numpy as np
    >>> from causallearn.search.ConstraintBased.PC import pc
    >>> z, e1, e2 = np.random.default_rng(0).normal(size=(3, 400))
    >>> register_causal_learn()
    >>> found = pc(np.column_stack([z + e1, z + e2, z]), alpha=0.01, indep_test="ecit", show_progress=False)
    >>> [str(edge) for edge in found.G.get_graph_edges()]
    ['X1 --- X3', 'X2 --- X3']
    """
    extra("causallearn", name="causal-learn", purpose="register_causal_learn")
    from ecit.adapters import causal_learn

    chosen_test(options)  # This refuses a bad option now, rather than in the first search.
    causal_learn.register(name, options)


def pgmpy_test(data: Any, **options: Any) -> PgmpyTest:
    """Return a test to pass as ``ci_test`` to pgmpy's ``PC``, ``ImpliedCIs`` and ``FisherC``.

    Parameters
    ----------
    data : DataFrame
        The table that pgmpy will be given. The tests run on this one.
    **options
        The options of `register_causal_learn`. Here ``categorical`` also accepts column names.

    Returns
    -------
    callable
        ``test(X, Y, Z=(), significance_level=0.05)`` takes column names, and answers True for *independent*.
        Like pgmpy's own tests it has ``is_independent`` and ``run_test``, and each call sets ``p_value_`` and
        ``statistic_``. With `ci_test`, ``effect_size_`` is the absolute partial correlation. Otherwise it is None.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> z, e1, e2 = np.random.default_rng(0).normal(size=(3, 400))
    >>> test = pgmpy_test(pd.DataFrame({"x": z + e1, "y": z + e2, "z": z}))
    >>> test("x", "y"), test.p_value_ < 0.001
    (False, True)
    >>> test("x", "y", ["z"], significance_level=0.01)
    True
    """
    return PgmpyTest(data, options)
