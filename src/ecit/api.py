"""The public tests. Each checks its input, and then calls the test's core."""

from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from ecit._types import EnsembleResult, RecommendedResult, Result, Seed
from ecit.checks.declared import Declared
from ecit.checks.missing import MissingValues
from ecit.run.runner import Ensemble, run_checked
from ecit.run.single import Recommended, SingleTest


def _run(
    name: str,
    x: Any,
    y: Any,
    z: Any,
    rng: Seed,
    independent_rows: bool,
    missing: MissingValues,
    counts: Any,
    **options: Any,
) -> Result:
    return run_checked(
        SingleTest(name, options),
        x,
        y,
        z,
        rng,
        independent_rows=independent_rows,
        missing=missing,
        counts=counts,
    ).result


def ci_test(
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike | None = None,
    *,
    rng: Seed = None,
    n_jobs: int = 1,
    categorical: Declared = None,
    groups: ArrayLike | None = None,
    independent_rows: bool = False,
    missing: MissingValues = None,
    counts: ArrayLike | None = None,
) -> RecommendedResult:
    """The test that we recommend. It regresses z out of a few functions of x and y, and tests the residuals' products.

    Its time is close to linear in the number of rows. The result does not depend on units, on the order of z's columns,
    or on which variable is x. Outliers do no harm. A column of z with few values may be a code without an order.

    Parameters
    ----------
    x, y, z : array_like
        Each is a column, or a table of columns. z may be None.
    rng : int or Generator, optional
        Every test accepts this argument, but this test draws no random numbers.
    n_jobs : int
        The number of threads, or -1 for one per core. The result does not depend on it.
    categorical : str, int or a list of them, optional
        The columns whose numbers are only labels. Give a column's name, a position in z, or "x", "y" or "z" for a whole
        argument. Text, booleans and unordered pandas categories are always categorical.
    groups : array_like, optional
        A label for each row. Rows with the same label may depend on each other, as the pupils of one school do. At
        least ten groups are needed.
    independent_rows : bool
        Declare the rows independent. Otherwise copied rows count once, and if adjacent rows are alike the p-value is
        raised and the intervals are widened. A `DataWarning` says when that changes the verdict at the level 0.05.
    missing : number, str or a list of them, optional
        The values that stand for a blank, such as -999. Their rows are left out, with a warning. A repeated code of
        nines far from the other values, or NA among labels, is refused unless it is listed, or "none" is.
    counts : array_like or "none", optional
        The number of independent cases that each row stands for. "none" says that each row is one case, where labels
        that are all equally frequent would be refused as a possible table of counts.

    Returns
    -------
    RecommendedResult
        The ``pvalue`` and ``statistic``, the ``effect`` with its interval, what the test ``assumed`` of the ``rows``,
        the ``effective_rows``, the ``independent_pvalue``, the p-values of its two ``parts``, and its ``choices``.

    Raises
    ------
    UntestableError
        If z determines x or y, if the regressions visibly miss a part of z's effect, or if there are too few rows,
        groups or effective rows.

    Notes
    -----
    No test is valid for every null distribution. This one rejects too often where z acts on both x and y in a way that
    is too complex to fit from the available rows, and it cannot always detect that.

    References
    ----------
    It builds on RCIT (Strobl, Zhang and Visweswaran, Journal of Causal Inference 7, 2019) and on the generalised
    covariance measure (Shah and Peters, Annals of Statistics 48, 2020).

    Examples
    --------
    >>> import numpy as np
    >>> z, e1, e2 = np.random.default_rng(0).normal(size=(3, 1200))
    >>> ci_test(z + e1, z + e1**2 + e2, z).pvalue < 0.001
    True
    """
    return run_checked(
        Recommended(n_jobs),
        x,
        y,
        z,
        rng,
        categorical,
        groups=groups,
        independent_rows=independent_rows,
        missing=missing,
        counts=counts,
    ).result


def fisherz(
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike | None = None,
    *,
    rng: Seed = None,
    independent_rows: bool = False,
    missing: MissingValues = None,
    counts: ArrayLike | None = None,
) -> Result:
    """Fisher's z test of a zero partial correlation. It is valid for linear relations with Gaussian noise.

    The arguments and the result are those of `kcit`, but x and y must each be one column.

    Examples
    --------
    >>> import numpy as np
    >>> z, e1, e2 = np.random.default_rng(0).normal(size=(3, 400))
    >>> fisherz(z + e1, z + e1 + e2, z).pvalue < 0.01
    True
    """
    return _run("fisherz", x, y, z, rng, independent_rows, missing, counts)


def kcit(
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike | None = None,
    *,
    rng: Seed = None,
    widths: str = "median",
    independent_rows: bool = False,
    missing: MissingValues = None,
    counts: ArrayLike | None = None,
) -> Result:
    """The kernel conditional independence test (Zhang, Peters, Janzing and Schölkopf, UAI 2011), or HSIC if z is None.

    In every base test, units do not matter, and rows with an extreme outlier are left out with a warning.

    Parameters
    ----------
    x, y, z : array_like
        Each is a column, or a table of columns. z may be None.
    rng : int or Generator, optional
        The seed of the test's random draws. `kcit` and `fisherz` draw none.
    widths : {"median", "size"}
        Only `kcit` has this option. A kernel's width is either the median distance among at most 1000 evenly spaced
        rows, or causal-learn's default, which depends on the number of rows.
    independent_rows : bool
        Declare the rows independent. Otherwise copied rows are refused, and if adjacent rows are alike the test runs
        again on thinned rows, gives the larger p-value, and warns.
    missing, counts : optional
        As in `ci_test`.

    Returns
    -------
    Result
        The ``statistic`` and the ``pvalue``.

    Examples
    --------
    >>> import numpy as np
    >>> z, e1, e2 = np.random.default_rng(0).normal(size=(3, 400))
    >>> kcit(z + e1, z + e1 + e2, z).pvalue < 0.01
    True
    """
    return _run("kcit", x, y, z, rng, independent_rows, missing, counts, widths=widths)


def rcit(
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike | None = None,
    *,
    rng: Seed = None,
    independent_rows: bool = False,
    missing: MissingValues = None,
    counts: ArrayLike | None = None,
) -> Result:
    """KCIT approximated by random Fourier features (Strobl, Zhang and Visweswaran, Journal of Causal Inference, 2019).

    It uses up to 100 features for z, and 5 each for x and y. The arguments and the result are those of `kcit`.

    Examples
    --------
    >>> import numpy as np
    >>> z, e1, e2 = np.random.default_rng(0).normal(size=(3, 400))
    >>> rcit(z + e1, z + e1 + e2, z, rng=0).pvalue < 0.01
    True
    """
    return _run("rcit", x, y, z, rng, independent_rows, missing, counts)


def lpcit(
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike | None = None,
    *,
    rng: Seed = None,
    independent_rows: bool = False,
    missing: MissingValues = None,
    counts: ArrayLike | None = None,
) -> Result:
    """A chi-square test on kernel embeddings at five random locations (Scetbon, Meunier and Romano, ICML 2022).

    z is regressed out by Gaussian processes, which are tuned on 200 random rows and fitted on at most 1000. The
    arguments and the result are those of `kcit`.

    Examples
    --------
    >>> import numpy as np
    >>> z, e1, e2 = np.random.default_rng(0).normal(size=(3, 400))
    >>> lpcit(z + e1, z + e1 + e2, z, rng=0).pvalue < 0.01
    True
    """
    return _run("lpcit", x, y, z, rng, independent_rows, missing, counts)


def fastkcit(
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike | None = None,
    *,
    rng: Seed = None,
    independent_rows: bool = False,
    missing: MissingValues = None,
    counts: ArrayLike | None = None,
) -> Result:
    """KCIT within at most ten blocks of rows that have similar z (Schacht and Huang, 2025).

    The p-value comes from 5000 random draws, so it is at least 1 / 5001. The arguments and the result are those of
    `kcit`.

    Examples
    --------
    >>> import numpy as np
    >>> z, e1, e2 = np.random.default_rng(0).normal(size=(3, 400))
    >>> fastkcit(z + e1, z + e1 + e2, z, rng=0).pvalue < 0.01
    True
    """
    return _run("fastkcit", x, y, z, rng, independent_rows, missing, counts)


def cmiknn(
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike | None = None,
    *,
    rng: Seed = None,
    permutations: int = 1000,
    independent_rows: bool = False,
    missing: MissingValues = None,
    counts: ArrayLike | None = None,
) -> Result:
    """A local permutation test of conditional mutual information, from five nearest neighbours (Runge, AISTATS 2018).

    The p-value is at least 1 / (``permutations`` + 1). The time grows with the square of the number of rows. The other
    arguments and the result are those of `kcit`.

    Examples
    --------
    >>> import numpy as np
    >>> z, e1, e2 = np.random.default_rng(0).normal(size=(3, 400))
    >>> cmiknn(z + e1, z + e1 + e2, z, rng=0, permutations=200).pvalue < 0.01
    True
    """
    return _run("cmiknn", x, y, z, rng, independent_rows, missing, counts, permutations=permutations)


def ccit(
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike | None = None,
    *,
    rng: Seed = None,
    independent_rows: bool = False,
    missing: MissingValues = None,
    counts: ArrayLike | None = None,
) -> Result:
    """The classifier conditional independence test (Sen, Suresh, Shanmugam, Dimakis and Shakkottai, NeurIPS 2017).

    It tests whether boosted trees can distinguish the real rows from copies in which y is permuted among rows with
    similar z. The arguments and the result are those of `kcit`.

    Examples
    --------
    >>> import numpy as np
    >>> z, e1, e2 = np.random.default_rng(0).normal(size=(3, 400))
    >>> ccit(z + e1, z + e1 + 0.1 * e2, z, rng=0).pvalue < 0.01
    True
    """
    return _run("ccit", x, y, z, rng, independent_rows, missing, counts)


def ensemble_test(
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike | None = None,
    *,
    base: str | Callable[..., Any] = "kcit",
    subset_size: int = 400,
    n_subsets: int | None = None,
    alpha: float = 1.75,
    rng: Seed = None,
    n_jobs: int = 1,
    base_options: Mapping[str, Any] | None = None,
    repeats: int = 1,
    categorical: Declared = None,
    calibrate: bool | None = None,
    independent_rows: bool = False,
    missing: MissingValues = None,
    counts: ArrayLike | None = None,
) -> EnsembleResult:
    """E-CIT: shuffle the rows into subsets, test each, and combine the p-values through a stable distribution.

    Parameters
    ----------
    x, y, z : array_like
        Each is a column, or a table of columns. z may be None.
    base : str or callable
        A test's name, or a function ``(x, y, z)`` that returns a p-value or an object with ``pvalue``. The function
        gets float arrays with as many dimensions as you passed, and a Generator if it has an ``rng`` parameter.
    subset_size : int
        There are ``n // subset_size`` subsets, but at least one. Their sizes differ by a few rows at most. With one
        subset, the result is the base test's own.
    n_subsets : int, optional
        The number of subsets, in place of ``subset_size``.
    alpha : float
        The index of the stable distribution, in (0, 2]. It is not a significance level. 2 gives Stouffer's method.
    rng : int or Generator, optional
        The seed of the shuffle, and of the base test's own draws.
    n_jobs : int
        The number of worker processes, or -1 for one per core. The result does not depend on it.
    base_options : dict, optional
        Keyword arguments for the base test.
    repeats : int
        Shuffle this many times, and report about twice the median p-value. That makes a borderline answer depend less
        on the shuffle, and costs some power. It is valid although the repeats use the same rows.
    categorical : str, int or a list of them, optional
        As in `ci_test`. Any other base test gets an indicator column for each category but the first, or refuses.
    calibrate : bool, optional
        By default, with more than one subset, z is first regressed out of the continuous columns of x and y, on all the
        rows. The base test, even your own, gets their bounded residuals. The null distribution then comes from copies
        of each subset in which x is permuted among similar rows. That runs the base test 4 times on each subset, or
        more often with fewer than five subsets. False gives the paper's method. True calibrates even a single subset.
    independent_rows : bool
        Declare the rows independent. Otherwise copied rows are refused, and if adjacent rows are alike the test runs
        again on thinned rows, gives the larger p-value, and warns.
    missing, counts : optional
        As in `ci_test`.

    Returns
    -------
    EnsembleResult
        The ``pvalue`` and ``statistic``, the ``subset_pvalues``, each repeat's p-value in ``split_pvalues``, and
        the ``seed``. If calibrated, ``calibration`` says how well the rows were matched.

    Notes
    -----
    A subset in which x or y is constant says nothing about their dependence. It is left out, with a warning.

    Without calibration, any bias in the subsets' p-values grows with the square root of their number, and the test can
    reject most true null hypotheses.

    References
    ----------
    Guan and Kuang, ICLR 2026.

    Examples
    --------
    >>> import numpy as np
    >>> z, e1, e2 = np.random.default_rng(0).normal(size=(3, 1200))
    >>> result = ensemble_test(z + e1, z + e1 + e2, z, rng=0)
    >>> result.pvalue < 0.001, len(result.subset_pvalues)
    (True, 3)
    """
    ensemble = Ensemble(
        base=base,
        base_options=base_options,
        subset_size=subset_size,
        n_subsets=n_subsets,
        alpha=alpha,
        repeats=repeats,
        calibrate=calibrate,
        n_jobs=n_jobs,
    )
    return run_checked(
        ensemble, x, y, z, rng, categorical, independent_rows=independent_rows, missing=missing, counts=counts
    ).result
