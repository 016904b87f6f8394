"""Identification by signs, as the user writes it."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._common.arguments import RandomState, check_choice, check_integer, is_integer
from .._common.calendar import Calendar
from .._common.names import as_list, listing, locate
from .._core.arrays import Ints
from .._core.limits import check_memory
from ..system._reduced import Reduction
from ._rule import BaseScheme, Rule, informative
from ._sign_rule import Event, Response, SignRule

_SIGNS = {"+": 1, "-": -1, "0": 0}
_COMPARISONS = {">": 1, "<": -1, "=": 0}


def _horizons(given: Any) -> list[int]:
    if is_integer(given):
        check_memory(1e3 * check_integer("horizons", given, minimum=0), f"horizons={given}")
        return list(range(given + 1))
    check_memory(1e3 * len(given) if isinstance(given, range) else 0, f"horizons={given}")
    steps = [check_integer("horizons", h, minimum=0) for h in as_list(given)]
    if not steps:
        raise ValueError("horizons is empty. Use 0 for the impact alone.")
    return steps


def _by_shock(given: Any, shocks: pd.Index, argument: str) -> list[Any]:
    if given is not None and not isinstance(given, Mapping):
        raise ValueError(f"{argument} must be a dict by shock; got {given!r}.")
    locate(list(given or {}), shocks, argument, "shocks")
    return [(given or {}).get(shock, {}) for shock in shocks]


def _event(date: Any, sign: Any, calendar: Calendar) -> Event:
    first, last = (calendar.position(date, "A date of events", end) for end in (False, True))
    direction = _SIGNS[check_choice(f"The sign at {date}", sign, ("+", "-"))]
    return Event(first, direction, f"{sign} at {date}", max(last - first + 1, 1))


@dataclass(frozen=True)
class Signs(BaseScheme):
    """Shocks that move series in given directions, by uniform random rotations (Uhlig 2005).

    The result holds the accepted rotations as its draws, and reports ``acceptance_rate``: the share
    of rotations that pass as drawn. Its point is the one accepted rotation whose responses over
    the first 24 steps are nearest their medians (Fry and Pagan 2011). With ``bootstrap``, or a
    Bayesian model, each draw of the model gets one accepted rotation.

    Restrictions are in the units of ``irf``: of the levels, if ``identify`` has ``tcodes``.

    Parameters
    ----------
    restrictions : dict
        ``{shock: {series: sign}}``, where a sign is "+", "-" or "0", or a pair (sign, horizons).
        A zero holds on impact unless it has horizons of its own.
    horizons : int or iterable of int, default=0
        The steps at which signs and relative sizes hold. An integer h means 0 to h.
    relative : dict, optional
        ``{shock: [(series, "<" or ">" or "=", series), ...]}``, with horizons as an optional fourth
        item. "Investment falls more than consumption" is ``("I", "<", "C")``.
    events : dict, optional
        ``{shock: {date: "+" or "-"}}``: the sign that the shock had in that period. For a
        longer one, such as "1979Q4" in monthly data, it is the sign of the sum of its shocks.
    n_draws : int, default=1000
        The accepted rotations to keep.
    max_tries : int, optional
        The most rotations to try: by default two million, or 20 for each draw if that is more.
    random_state : int or Generator, optional

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(random_state=0).X[["INDPRO", "CPIAUCSL", "FEDFUNDS"]]
    >>> policy = {"FEDFUNDS": "+", "CPIAUCSL": "-"}
    >>> scheme = sf.Signs({"policy": policy}, horizons=2, random_state=0)
    >>> responses = sf.identify(sf.FAVAR(2).fit(X), X, scheme).irf("policy", steps=2)
    >>> bool((responses.bands().upper["CPIAUCSL"] < 0).all())
    True
    """

    restrictions: Mapping[Any, Mapping[Any, Any]]
    _: KW_ONLY
    horizons: Any = 0
    relative: Mapping[Any, Sequence[tuple[Any, ...]]] | None = None
    events: Mapping[Any, Mapping[Any, str]] | None = None
    n_draws: int = 1000
    max_tries: int | None = None
    random_state: RandomState = None

    def _responses(self, signs: Any, relative: Any, reduction: Reduction) -> list[Response]:
        if not isinstance(signs, Mapping):
            raise ValueError(
                "Signs takes a dict by shock of dicts by series, as in {'policy': {'FEDFUNDS': "
                f"'+'}}}}; a shock has {signs!r}."
            )
        out = []
        for name, given in signs.items():
            sign, *steps = given if isinstance(given, tuple | list) and len(given) == 2 else [given]
            sign = {1: "+", -1: "-", 0: "0"}.get(sign, sign) if is_integer(sign) else sign
            direction = _SIGNS[check_choice(f"The sign of {name!r}", sign, list(_SIGNS))]
            series = informative([name], reduction, "Signs")
            for h in _horizons(steps[0] if steps else self.horizons if direction else 0):
                out.append(Response(series, h, direction, f"{name} {sign} at step {h}"))
        for item in relative:
            if not isinstance(item, tuple | list) or len(item) not in (3, 4):
                raise ValueError(f"relative takes lists of (series, '<', series); got {item!r}.")
            first, relation, second, *steps = item
            direction = _COMPARISONS[check_choice("A comparison", relation, list(_COMPARISONS))]
            series = informative([first, second], reduction, "relative")
            for h in _horizons(steps[0] if steps else self.horizons if direction else 0):
                out.append(
                    Response(series, h, direction, f"{first} {relation} {second} at step {h}")
                )
        return out

    def __skfavar_bind__(self, reduction: Reduction, codes: Ints | None) -> Rule:
        k = len(reduction.variables)
        if not isinstance(self.restrictions, Mapping) or not 1 <= len(self.restrictions) <= k:
            raise ValueError(
                f"Signs takes a dict of 1 to {k} shocks, as many as the model has VAR variables; "
                f"got {self.restrictions!r}."
            )
        shocks = pd.Index(list(self.restrictions))
        relative = _by_shock(self.relative, shocks, "relative")
        pairs = zip(self.restrictions.values(), relative, strict=True)
        responses = [self._responses(signs, sizes, reduction) for signs, sizes in pairs]
        events = [
            [_event(date, sign, reduction.calendar) for date, sign in dated.items()]
            for dated in _by_shock(self.events, shocks, "events")
        ]
        for shock, own, dated in zip(shocks, responses, events, strict=True):
            if not dated and not any(response.sign for response in own):
                raise ValueError(f"The shock {listing([shock])} has no sign to fix its direction.")
        n_draws = check_integer("n_draws", self.n_draws)
        check_memory(4 * n_draws * k * len(shocks), f"n_draws={n_draws}")
        tries = max(2_000_000, 20 * n_draws) if self.max_tries is None else self.max_tries
        codes = np.ones(len(reduction.series), dtype=int) if codes is None else codes
        tries = check_integer("max_tries", tries)
        return SignRule(
            shocks,
            responses,
            events,
            codes,
            n_draws,
            tries,
            reduction.level_weights(codes),
            reduction.block,
        )
