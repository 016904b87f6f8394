"""From a fitted model to its structural form."""

from typing import Any

from .._common.names import listing
from .._common.table import Data
from .._core.errors import RankError
from .._core.regression import cholesky
from .._core.system import StructuralSystem
from ..exceptions import CollinearityError
from ..forecasting._reduction import reduce_model
from ..preprocessing._tcodes import read_codes
from ._model import StructuralModel
from ._schemes import Scheme


def identify(model: Any, X: Data, scheme: Scheme, tcodes: Any = None) -> StructuralModel:
    """Identify the structural shocks of a fitted model, which is left unchanged.

    Parameters
    ----------
    model : fitted estimator
        A ``FAVAR`` or ``FAVARMA``, or a pipeline that ends in one.
    X : DataFrame or array
        The panel that the model was fitted on. Each series' loadings are its least squares on a
        constant and the VAR variables.
    scheme : Recursive or Timing
    tcodes : Series or dict, optional
        The codes that made X stationary. With them, responses are those of the levels, in percent
        for logged series.

    Examples
    --------
    >>> import skfavar as sf
    >>> from sklearn.pipeline import make_pipeline
    >>> panel = sf.make_macro_panel(random_state=0)
    >>> factors = sf.PrincipalFactors(3, observed="FEDFUNDS", slow=panel.slow)
    >>> model = make_pipeline(factors, sf.FAVAR(lags=2)).fit(panel.X)
    >>> svar = sf.identify(model, panel.X, sf.Recursive(), tcodes=sf.favar_tcodes(panel.tcodes))
    >>> round(float(svar.irf("FEDFUNDS", size=0.25).point.loc[0, "FEDFUNDS"]), 6)
    0.25
    """
    if not isinstance(scheme, Scheme):
        raise TypeError(f"scheme must be an instance such as Recursive(); got {scheme!r}.")
    reduction = reduce_model(model, X)
    codes = None if tcodes is None else read_codes(tcodes, reduction.series)
    try:
        cholesky(reduction.system.dynamics.covariance)
    except RankError as error:
        raise CollinearityError(
            f"The innovation of {listing(reduction.variables[[error.column]])} is a linear "
            "combination of the others, so there are fewer shocks than VAR variables. Use fewer "
            "factors or lags, or a longer sample."
        ) from None
    rule = scheme._bind(reduction)
    point = StructuralSystem(reduction.system, rule.impact(reduction.system))
    return StructuralModel(scheme, reduction, rule, codes, point)
