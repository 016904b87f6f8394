"""Restrictions on a one-step model, written by name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

Equation = tuple[Mapping[Any, float], float]


@dataclass(frozen=True, kw_only=True, repr=False)
class Restrictions:
    """Restrictions for :class:`DynamicFactors` and :class:`BayesianFactors`.

    They hold for the standardised series. Factors are named in the order of ``names``, or else of
    ``anchors`` and then ``blocks``; any others are ``F1``, ``F2``, ... by their place. An observed
    factor has the name of its series.

    Where a block or an unrestricted factor could absorb another factor, it is made uncorrelated
    with it, and a free scale is set to one. Any other freedom is refused as under-identifying.

    Parameters
    ----------
    anchors : dict, list or "auto", optional
        Factor name to series, or only the series. That series loads one on its factor and zero on
        all others, the observed too. Anchors alone cost no fit. "auto" chooses them in the two
        steps of Bork (2010), and takes no other restriction; the model's ``anchors_`` lists them.
    blocks : dict or Series, optional
        Factor name to the only series that load on it, besides its anchor; or a Series of factor
        names indexed by series.
    exclude : dict, optional
        Factor name to series that do not load on it.
    fixed : dict, optional
        ``{(series, factor): value}``.
    loadings : list of equations, optional
        Each is ``({(series, factor): weight, ...}, total)``: the weighted sum equals ``total``.
    var : list of equations, optional
        The same for VAR coefficients, with keys ``(equation, variable, lag)``.
    names : list of str, optional
        The latent factors in order.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(200, random_state=0).X.iloc[:, :36]
    >>> named = sf.Restrictions(
    ...     anchors={"growth": "INDPRO", "inflation": "CPIAUCSL", "slack": "UNRATE"},
    ...     exclude={"inflation": ["PAYEMS", "IPMAT"]},
    ...     loadings=[({("IPMAT", "growth"): 1, ("IPFINAL", "growth"): -1}, 0)],
    ... )
    >>> sf.DynamicFactors(3, restrictions=named).fit(X).loadings_.loc["UNRATE"].tolist()
    [0.0, 0.0, 1.0]
    """

    anchors: Any = None
    blocks: Any = None
    exclude: Mapping[Any, Any] | None = None
    fixed: Mapping[tuple[Any, Any], float] | None = None
    loadings: Sequence[Equation] | None = None
    var: Sequence[Equation] | None = None
    names: Sequence[str] | None = None

    def __repr__(self) -> str:
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        shown = (f"{name}={value!r}" for name, value in given.items() if value is not None)
        return f"Restrictions({', '.join(shown)})"
