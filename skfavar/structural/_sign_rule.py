"""The search for rotations that satisfy sign restrictions."""

from dataclasses import dataclass
from itertools import chain, compress

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from .._common.names import listing
from .._common.warn import warn
from .._core.arrays import Floats, Ints, Mask
from .._core.errors import RankError
from .._core.panel.codes import level_responses
from .._core.panel.system import FactorSystem
from .._core.structural.block import NO_BLOCK, Block
from .._core.structural.rotations import RotationSampler, Search, canonical_root, nearest_to_median
from ..exceptions import IdentificationWarning
from ._rule import Evidence, Identified, Rule

_BATCH = 16_384
_POOL = 50  # weighted rotations, to draw one from
_TARGET_STEPS = 24


@dataclass(frozen=True)
class Response:
    series: Ints  # one, or two whose difference is meant
    step: int
    sign: int
    text: str


@dataclass(frozen=True)
class Event:
    row: int
    sign: int
    text: str
    n_rows: int = 1  # a quarter or a year stands for the sum of its shocks

    @property
    def rows(self) -> range:
        return range(self.row, self.row + self.n_rows)


@dataclass(frozen=True)
class SignRule(Rule):
    shocks: pd.Index
    responses: list[list[Response]]  # by shock
    events: list[list[Event]]
    codes: Ints
    n_draws: int
    max_tries: int
    level_weights: Floats | None = None
    block: Block = NO_BLOCK

    @property
    def _abroad(self) -> Mask:
        """With a block, a shock is foreign if a foreign series has a sign under it."""
        foreign = set(self.block.series)
        return np.array(
            [any(r.sign and set(r.series) <= foreign for r in own) for own in self.responses]
        )

    def _allowed(self, k: int) -> Mask:
        """Which columns of the root each shock may mix: (k, n_shocks)."""
        return (np.arange(k)[:, None] < len(self.block.variables)) == self._abroad

    @property
    def kept_rows(self) -> list[int]:
        return [row for dated in self.events for event in dated for row in event.rows]

    def _paths(self, system: FactorSystem, P: Floats, series: Ints, steps: int) -> Floats:
        """The responses (k, steps + 1, series) to each column of P."""
        paths = system.dynamics.responses(P, steps).transpose(2, 0, 1)
        levels = level_responses(paths @ system.loadings.coef[series].T, self.codes[series])
        return levels if self.level_weights is None else levels * self.level_weights[series]

    def _sampler(self, system: FactorSystem, evidence: Evidence, P: Floats) -> RotationSampler:
        every = [response for own in self.responses for response in own]
        series = np.unique([i for response in every for i in response.series]).astype(int)
        paths = self._paths(system, P, series, max((r.step for r in every), default=0))
        U = evidence.innovations() if self.kept_rows else np.zeros((0, len(P)))
        signs, zeros = [], []
        for own, dated in zip(self.responses, self.events, strict=True):
            rows: dict[bool, list[Floats]] = {True: [], False: []}
            for r in own:
                moves = paths[:, r.step, np.searchsorted(series, r.series)]
                row = moves @ np.array([1.0, -1.0])[: len(r.series)] / (np.abs(moves).max() or 1.0)
                rows[bool(r.sign)].append((r.sign or 1) * row)
            for event in dated:
                if not 0 <= event.row <= len(U) - event.n_rows or np.isnan(U[event.rows]).any():
                    raise ValueError(
                        f"The event {event.text} has no innovation: it lies outside the sample, "
                        "among the first lags, or next to a gap."
                    )
                rows[True].append(event.sign * np.linalg.solve(P, U[event.rows].sum(axis=0)))
            signs.append(np.reshape(rows[True], (-1, len(P))))
            zeros.append(np.reshape(rows[False], (-1, len(P))))
        if self.block:
            barred = (np.eye(len(P))[~allowed] for allowed in self._allowed(len(P)).T)
            zeros = [np.vstack(pair) for pair in zip(zeros, barred, strict=True)]
        try:
            return RotationSampler.of(signs, zeros)
        except RankError as error:
            raise ValueError(
                f"The zeros leave no direction for {listing(self.shocks[[error.column]])}. With "
                f"{len(P)} VAR variables, one shock may have {len(P) - 1} zeros, the next "
                f"{len(P) - 2}, and so on. Drop a zero, or add factors."
                + " Under block_exogenous, each side has only the shocks of its own variables."
                * bool(self.block)
            ) from None

    def impact(self, system: FactorSystem, evidence: Evidence) -> Floats:
        P = canonical_root(system, self.block)
        search, size = Search(self._sampler(system, evidence, P), evidence.rng), 64
        needed = 1 if search.sampler.is_uniform else _POOL
        while search.passed < needed and search.tried < max(self.max_tries // 20, 1):
            search.extend(size)
            size = min(4 * size, _BATCH)
        if not search.passed:
            raise ValueError(f"none of {search.tried} rotations satisfies the restrictions")
        return P @ (search.take(1)[0] * self._allowed(len(P)))

    def identify(self, system: FactorSystem, evidence: Evidence) -> Identified:
        P = canonical_root(system, self.block)
        search = Search(self._sampler(system, evidence, P), evidence.rng)
        while search.passed < self.n_draws and search.tried < self.max_tries:
            search.extend(min(_BATCH, self.max_tries - search.tried))
        if not search.passed:
            raise ValueError(
                f"None of {search.tried} rotations satisfies the restrictions. "
                + self._what_binds(search.sampler, evidence.rng)
            )
        if search.passed < self.n_draws:
            warn(
                f"Only {search.passed} of {search.tried} rotations satisfy the restrictions, fewer "
                f"than n_draws={self.n_draws}. Raise max_tries.",
                IdentificationWarning,
            )
        Q = search.take(self.n_draws) * self._allowed(len(P))
        known = np.flatnonzero(~np.isnan(system.loadings.r2))
        best = nearest_to_median(
            Q, self._paths(system, P, known, _TARGET_STEPS).reshape(len(P), -1).T
        )
        statistics = {"acceptance_rate": search.rate, "n_tried": search.tried}
        impacts = np.einsum("ab,nbm->nam", P, Q, optimize=True)
        return Identified(impacts[best], impacts, statistics)

    def _what_binds(self, sampler: RotationSampler, rng: np.random.Generator) -> str:
        """A set of restrictions that no draw satisfies, from which none can be spared."""
        texts = [
            [f"{shock}: {r.text}" for r in own if r.sign] + [f"{shock}: {e.text}" for e in dated]
            for shock, own, dated in zip(self.shocks, self.responses, self.events, strict=True)
        ]
        for names, S, basis in zip(texts, sampler.signs, sampler.bases, strict=True):
            # By Gordan's theorem, the inequalities clash if some of them average to zero.
            sums = np.vstack([(S @ basis).T, np.ones(len(S))])
            clash = linprog(np.zeros(len(S)), A_eq=sums, b_eq=np.eye(len(sums))[-1])
            if clash.success:
                which = [name for name, weight in zip(names, clash.x, strict=True) if weight > 1e-9]
                zeros = ", given the zeros" if basis.shape[1] < len(basis) else ""
                return f"These cannot hold together in this model{zeros}: {listing(which, 20)}."
        holds = np.vstack(sampler.holds(sampler.draw(4 * _BATCH, rng)))
        needed = np.ones(len(holds), dtype=bool)
        for i in np.argsort(-holds.mean(axis=1)):
            needed[i] = False
            needed[i] = holds[needed].all(axis=0).any()
        which = list(compress(chain(*texts), needed))
        return f"These bind together: {listing(which, 20)}. Relax one, or raise max_tries."
