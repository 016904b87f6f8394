"""From restrictions by name to constraints on arrays, with the reason for any refusal."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._common.arguments import check_integer, check_number
from ..._common.names import as_list, listing, locate, locate_one
from ..._common.warn import warn
from ..._core.arrays import Floats, Ints, Mask
from ..._core.dfm.estimation import Structure
from ..._core.dfm.rotation import open_mixtures
from ..._core.linalg.constraints import Constraints
from ...exceptions import UnusableSeriesWarning
from .restrictions import Restrictions

Cell = tuple[int, int]


class _System:
    """Linear equations on a matrix, checked as they come."""

    def __init__(self, *shape: int) -> None:
        self.values, self.sources = np.full(shape, np.nan), np.full(shape, "", dtype=object)
        self.equations: list[tuple[Floats, float, str]] = []

    def fix(self, cell: Cell, value: float, source: str, what: str) -> None:
        if self.sources[cell] and abs(self.values[cell] - value) > 1e-12:
            raise ValueError(
                f"The restrictions contradict each other: {self.sources[cell]} sets {what} to "
                f"{self.values[cell]:g}, and {source} to {value:g}."
            )
        self.values[cell], self.sources[cell] = value, source

    def add(self, equations: Any, argument: str, find: Callable[[Any, str], Cell]) -> None:
        for n, equation in enumerate(() if equations is None else equations):
            source, row = f"{argument}[{n}]", np.zeros(self.values.shape)
            if not (isinstance(equation, tuple | list) and len(equation) == 2):
                raise ValueError(f"{source} must be a pair (weights, total); got {equation!r}.")
            for key, weight in _mapping(equation[0], f"The weights of {source}").items():
                row[find(key, source)] += check_number(f"A weight of {source}", weight)
            total = check_number(f"The total of {source}", equation[1])
            if np.count_nonzero(row) == 1:
                i, j = np.argwhere(row)[0]
                self.fix((i, j), total / row[i, j], source, "a coefficient")
            else:
                self.equations.append((row, total, source))

    def constraints(self) -> Constraints:
        """Orthonormal equations on the free cells; one that repeats others is dropped."""
        fixed = ~np.isnan(self.values)
        point, H = np.nan_to_num(self.values), np.zeros((0, *fixed.shape))
        for row, total, source in self.equations:
            gap, rest = total - np.vdot(row, point), row * ~fixed
            rest -= np.tensordot(np.tensordot(H, rest), H, 1)
            size, scale = np.linalg.norm(rest), np.linalg.norm(row)
            if size > 1e-9 * scale:
                point, H = point + gap * rest / size**2, np.concatenate([H, rest[None] / size])
            elif abs(gap) > 1e-9 * scale:
                raise ValueError(
                    f"The restrictions contradict each other: {source} asks for {total:g}, and "
                    f"the others make that sum {total - gap:g}."
                )
        return Constraints(point, fixed, H)


def _mapping(value: Any, argument: str) -> Mapping[Any, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise ValueError(f"{argument} must be a dict; got {value!r}.")
    return value or {}


def _factor_names(given: Restrictions, named: list[Any], r: int, columns: pd.Index) -> list[str]:
    numbered = [f"F{j + 1}" for j in range(r)]
    names = as_list(given.names) or [name for name in dict.fromkeys(named) if name not in numbered]
    if len(names) > r:
        raise ValueError(
            f"The restrictions name {len(names)} latent factors, {listing(names)}, but "
            f"n_factors={r}. Set n_factors={len(names)}."
        )
    for name in names:
        if not isinstance(name, str) or name in columns or names.count(name) > 1:
            raise ValueError(
                f"A latent factor needs a text name of its own, and {name!r} is none, or is taken "
                "by a series or another factor. Rename it."
            )
    return names + numbered[len(names) :]


def blocks_of(given: Restrictions | None) -> Mapping[Any, Any]:
    """The series of each block."""
    blocks = given and given.blocks
    if isinstance(blocks, pd.Series):
        blocks = {name: blocks.index[blocks == name] for name in blocks.dropna().unique()}
    return _mapping(blocks, "blocks")


def asks_for_anchors(given: Any, columns: pd.Index) -> bool:
    """Whether they are to be chosen. A series that is called "auto" is an anchor like any other."""
    if not isinstance(given, Restrictions) or not isinstance(given.anchors, str):
        return False
    if given.anchors != "auto" or "auto" in columns:
        return False
    if others := [k for k, value in vars(given).items() if k != "anchors" and value is not None]:
        raise ValueError(
            f"anchors='auto' leaves open what each factor is, so {listing(others)} cannot refer to "
            "them. Fit with it alone, then pass that model's anchors_ beside the others."
        )
    return True


def resolve(
    given: Any, columns: pd.Index, order: Ints, r: int, m: int, lags: int
) -> tuple[Structure, list[str]]:
    """The structure of a model whose series are ``columns[order]``, the m observed ones last."""
    given = Restrictions() if given is None else given
    if not isinstance(given, Restrictions):
        raise TypeError(f"restrictions must be a Restrictions(...); got {given!r}.")
    N, k, series = len(order) - m, r + m, columns[order]
    anchors, blocks = given.anchors, blocks_of(given)
    if not isinstance(anchors, Mapping):
        listed = as_list(anchors)
        if len(listed) > r:
            raise ValueError(f"anchors has {len(listed)} series, but n_factors={r}. Raise it.")
        names = as_list(given.names)
        anchors = dict(
            zip(names + [f"F{j + 1}" for j in range(len(names), r)], listed, strict=False)
        )
    named = [*anchors, *(name for name in blocks if name not in series[N:])]
    latent = _factor_names(given, named, r, columns)
    factors = pd.Index([*latent, *series[N:]])

    def factor(name: Any, source: str) -> int:
        return locate_one(name, factors, source, "factors")

    def row(name: Any, source: str) -> int:
        locate_one(name, columns, source)
        if name not in series[:N]:
            why = "is an observed factor" if name in series else "is constant or wholly missing"
            raise ValueError(f"{source} restricts {name!r}, which {why}. Choose another series.")
        return int(series.get_loc(name))

    def loading(key: Any, source: str) -> Cell:
        if not (isinstance(key, tuple) and len(key) == 2):
            raise ValueError(f"The keys of {source} must be (series, factor); got {key!r}.")
        return row(key[0], source), factor(key[1], source)

    def coefficient(key: Any, source: str) -> Cell:
        if not (isinstance(key, tuple) and len(key) == 3):
            raise ValueError(
                f"The keys of {source} must be (equation, variable, lag); got {key!r}."
            )
        if check_integer(f"The lag in {source}", key[2]) > lags:
            raise ValueError(f"{source} restricts lag {key[2]}, but lags={lags}.")
        return factor(key[0], source), (lags - key[2]) * k + factor(key[1], source)

    on_loadings, on_ar = _System(N, k), _System(k, k * lags)

    def fix(i: int, j: int, value: float, source: str) -> None:
        what = f"the loading of {listing(series[[i]])} on {listing(factors[[j]])}"
        on_loadings.fix((i, j), value, source, what)

    pairs = [loading((name, f), f"anchors[{f!r}]") for f, name in anchors.items()]
    for i, own in pairs:
        for j in range(k):
            fix(i, j, float(j == own), f"anchors[{factors[own]!r}]")
    for argument, sets in (("blocks", blocks), ("exclude", _mapping(given.exclude, "exclude"))):
        for name, members in sets.items():
            source, j = f"{argument}[{name!r}]", factor(name, argument)
            inside = np.isin(order[:N], locate(members, columns, source))
            if argument == "blocks":
                inside[[i for i, own in pairs if own == j]] = True
            for i in np.flatnonzero(inside == (argument == "exclude")).tolist():
                fix(i, j, 0.0, source)
    for key, value in _mapping(given.fixed, "fixed").items():
        fix(*loading(key, "fixed"), check_number(f"fixed[{key!r}]", value), "fixed")
    on_loadings.add(given.loadings, "loadings", loading)
    on_ar.add(given.var, "var", coefficient)

    on_L, on_A = on_loadings.constraints(), on_ar.constraints()
    idle = on_L.fixed.all(axis=1) & ~on_L.point.any(axis=1)
    if blocks and idle.any():
        warn(
            f"{listing(series[:N][idle])}: in no block, so loading on no factor. Add them to "
            "one, or raise n_factors to get a global factor.",
            UnusableSeriesWarning,
        )
    cells = np.array(pairs, dtype=int).reshape(-1, 2)
    touched = np.delete(on_L.fixed | on_L.H.any(axis=0), cells[:, 0], axis=0)[:, :r].any(axis=0)
    pinned = touched | np.isin(latent, as_list(given.names))
    open_ = _identified(on_L, on_A, factors, pinned & ~np.isin(latent, named))
    return Structure(on_L, on_A, open_, cells[:, 1], cells[:, 0]), latent


def _identified(on_L: Constraints, on_A: Constraints, factors: pd.Index, pinned: Mask) -> Mask:
    """The open mixtures. A ``pinned`` factor is one that only single restrictions define."""
    r = len(pinned)
    open_, joint, hidden = open_mixtures(on_L, on_A, r)
    if hidden.any():
        raise ValueError(
            f"The restrictions leave too few series to reveal {listing(factors[:r][hidden])}. "
            "Let more series load on it, or drop a factor."
        )
    loose = joint.copy()
    loose[:, :r] |= open_[:, :r] & pinned[:, None] & ~np.eye(r, dtype=bool)
    if loose.any():
        j = int(loose.any(axis=1).argmax())
        mixed = np.flatnonzero(loose[j] | np.pad(loose[:, j], (0, len(factors) - r)))
        raise ValueError(
            f"The restrictions do not identify {listing(factors[[j]])}: it can be mixed with "
            f"{listing(factors[mixed[mixed != j]]) or 'the others'} without breaking any of them. "
            "Give it an anchor, or exclude from each of those factors a series that loads on it."
        )
    return open_
