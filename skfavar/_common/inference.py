"""The outcome of a statistical test, and the tests that several models share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy.special import chdtrc
from sklearn.base import clone

from .._core.arrays import Floats, Mask
from .._core.limits import check_memory
from .._core.threads import one_thread
from .arguments import RandomState, check_integer, seed_sequence
from .warn import gather_warnings


@dataclass(frozen=True, repr=False)
class TestResult:
    """A test's null hypothesis, statistic and p-value.

    Attributes
    ----------
    name, null : str
    statistic, p_value : float
    distribution : str
        Of the statistic under the null.

    Examples
    --------
    >>> TestResult("Sign test", "no effect", 2.0, 0.0455, "N(0, 1)")
    Sign test: statistic 2.000, p-value 0.0455 from N(0, 1)
      null: no effect
    """

    __test__: ClassVar[bool] = False  # tells pytest that this is no test class

    name: str
    null: str
    statistic: float
    p_value: float
    distribution: str

    def __repr__(self) -> str:
        return (
            f"{self.name}: statistic {self.statistic:.3f}, p-value {self.p_value:.4f} from "
            f"{self.distribution}\n  null: {self.null}"
        )


def chi_squared_test(name: str, null: str, statistic: float, df: float) -> TestResult:
    p_value = float(chdtrc(df, statistic))
    return TestResult(name, null, float(statistic), p_value, f"chi2({round(df, 1):.10g})")


def portmanteau_test(terms: Floats, ranks: Floats, n_coefficients: float, k: int) -> TestResult:
    """From a chi-squared term for each lag of k innovations, and its degrees of freedom."""
    h = len(terms)
    if ranks.sum() <= n_coefficients:
        raise ValueError(
            f"The test needs more autocorrelations than the model has coefficients: lags must be "
            f"at least {max(int(n_coefficients) // (k * k), h) + 1}; got {h}."
        )
    null = f"the innovations are uncorrelated up to lag {h}"
    return chi_squared_test("Portmanteau", null, terms.sum(), ranks.sum() - n_coefficients)


def autocorrelation_table(autocovariances: Floats, names: Any) -> pd.DataFrame:
    own = np.einsum("hii->hi", autocovariances)
    return pd.DataFrame(own[1:] / own[0], pd.RangeIndex(1, len(own), name="lag"), names)


@dataclass(frozen=True)
class Joint:
    """The likelihood of both steps of a model that was estimated in two."""

    first: Floats  # tells one first step from another
    free: Mask  # the parameters of the second step whose zeros restrict the first
    maximum: Callable[[], float]

    def tests_first(self, other: "Joint") -> bool:
        """Whether the two differ by restrictions to which the first step must be free to adjust."""
        return np.array_equal(self.first, other.first) and bool((self.free != other.free).any())


@dataclass(frozen=True)
class FittedLikelihood:
    """What a likelihood ratio needs of a fitted model, besides ``loglik_`` and ``n_params_``."""

    observations: tuple[Any, ...]  # their ``fingerprint``
    draw: Callable[[np.random.Generator], Any] | None = None  # a panel, if it has latent factors
    two_steps: Joint | None = None


class HasLikelihood(ABC):
    @abstractmethod
    def __skfavar_likelihood__(self) -> FittedLikelihood: ...


def likelihood_ratio(
    restricted: Any, unrestricted: Any, *, n_draws: int = 99, random_state: RandomState = 0
) -> TestResult:
    """Test a model against a wider one that nests it, both fitted on the same data.

    It takes two fitted ``DynamicFactors``, ``AffineTermStructure`` or Factor-TVP models. Between
    different numbers of factors the chi-squared distribution is only a guide, since the loadings
    of the extra factors are not identified under the null. For ``DynamicFactors`` it is far off,
    so the p-value then comes from refitting both models on panels drawn from the smaller.

    Parameters
    ----------
    restricted, unrestricted : fitted models
    n_draws : int, default=99
        The number of those panels. Zero takes the chi-squared distribution regardless.
    random_state : int or Generator, default=0
        For those panels.

    Returns
    -------
    TestResult
        The statistic is twice the gain in log-likelihood. As chi-squared, it has a degree of
        freedom for each further parameter.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(200, random_state=0).X.iloc[:, :20]
    >>> likelihood_ratio(*(sf.DynamicFactors(1, lags=p).fit(X) for p in (1, 3))).distribution
    'chi2(2)'
    """
    for model in (restricted, unrestricted):
        if not (isinstance(model, HasLikelihood) and hasattr(model, "loglik_")):
            raise TypeError(f"{type(model).__name__} is not a fitted model with a likelihood.")
    narrow, wide = restricted.__skfavar_likelihood__(), unrestricted.__skfavar_likelihood__()
    if narrow.observations != wide.observations:
        raise ValueError(
            "The two likelihoods are not of the same observations. Fit models of one kind on the "
            "same rows and series."
        )
    df = unrestricted.n_params_ - restricted.n_params_
    if df <= 0:
        raise ValueError(
            f"The restricted model has {restricted.n_params_} free parameters and the other "
            f"{unrestricted.n_params_}, so it restricts nothing. Pass the smaller model first."
        )
    gain = unrestricted.loglik_ - restricted.loglik_
    if narrow.two_steps and wide.two_steps and wide.two_steps.tests_first(narrow.two_steps):
        with one_thread():
            gain = wide.two_steps.maximum() - narrow.two_steps.maximum()
    if gain < -0.05:
        raise ValueError(
            f"The restricted model fits better, by {-gain:.2f} log points. Either the models are "
            "not nested, or the wider one stopped at a local maximum: raise its n_starts."
        )
    test = chi_squared_test("Likelihood ratio", "the restrictions hold", max(2 * gain, 0.0), df)
    check_memory(check_integer("n_draws", n_draws, minimum=0) * 1e3, f"n_draws={n_draws}")
    if n_draws and narrow.draw and restricted.n_factors_ < unrestricted.n_factors_:
        rng = np.random.default_rng(seed_sequence(random_state))
        gains = np.array(
            [_gain(restricted, unrestricted, narrow.draw(rng)) for _ in range(n_draws)]
        )
        p_value = float(1 + (gains >= gain).sum()) / (1 + n_draws)
        return replace(test, p_value=p_value, distribution=f"{n_draws} simulated panels")
    return test


def _gain(restricted: Any, unrestricted: Any, X: Any) -> float:
    with gather_warnings():
        return clone(unrestricted).fit(X).loglik_ - clone(restricted).fit(X).loglik_


def fingerprint(kind: str, *data: Floats) -> tuple[Any, ...]:
    """What tells the observations behind one likelihood from those behind another."""
    summaries = [(np.isfinite(X).sum(), f"{np.nansum(np.abs(X)):.9e}") for X in data]
    return kind, *summaries
