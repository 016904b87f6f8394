"""The residual bootstrap of a factor system (Yamamoto 2019; Dufour and Stevanović 2013).

Each draw simulates the factors from resampled innovations, adds resampled idiosyncratic terms to
rebuild the panel with its own gaps, and estimates factors, loadings and dynamics again.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._common.warn import gather_warnings, warn
from .._core.arrays import Floats, Ints, complete_rows
from .._core.dynamics.design import PLAIN, Design
from .._core.dynamics.var import Shrinkage, as_var, innovations, regress_on_lags, shrunk_draw
from .._core.dynamics.varma import VARMA
from .._core.panel.aggregation import Aggregation
from .._core.panel.loadings import fit_mixed_loadings, subtract_common
from .._core.panel.persistence import with_persistence
from .._core.panel.system import FactorSystem, StructuralSystem, concatenate, repeat, stack, take
from .._core.structural.bias import analytic_bias, change_of_basis, in_basis_of, without_bias
from .._core.structural.block import NO_BLOCK, Block
from .._core.structural.stacked_var import fit_stacked
from ..exceptions import FailedFitWarning
from ..system._exogenous import BesideExogenous
from ..system._one_step import OneStepRefit
from ..system._reduced import Reduction, Refit
from ..system._refit import TwoStepRefit
from ._resampling import Resampler, Simulator
from ._rule import Evidence, Rule

Seeds = Sequence[np.random.SeedSequence]
FAILURES = (ValueError, ArithmeticError)
_WIDEST_STACK = 200  # regressors; a wider VAR gains nothing by being fitted beside others


@dataclass(frozen=True)
class Replications:
    draws: StructuralSystem | None
    failures: list[str]


def gather(chunks: list[Replications], kind: str) -> tuple[StructuralSystem, tuple[str, ...]]:
    """The draws that succeeded and the errors of the others, which get one warning."""
    failures = tuple(failure for chunk in chunks for failure in chunk.failures)
    kept = [chunk.draws for chunk in chunks if chunk.draws is not None]
    if not kept:
        raise ValueError(f"Every {kind} draw failed; the first with {failures[0]}")
    draws = concatenate(kept)
    if failures:
        warn(
            f"{len(failures)} of {len(failures) + len(draws.impact)} {kind} draws failed and are "
            f"left out of the bands; see .failures. The first: {failures[0]}",
            FailedFitWarning,
        )
    return draws, failures


def describe_failure(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"


@dataclass(frozen=True)
class KnownFactors:
    """The refit that takes the simulated factors for data."""

    dynamics: Callable[[Floats], VARMA]
    aggregation: Aggregation

    def __call__(
        self, panel: Floats, factors: Floats, rng: np.random.Generator
    ) -> tuple[FactorSystem, Floats]:
        loadings = fit_mixed_loadings(panel, factors, self.aggregation)
        return FactorSystem.white(loadings, self.dynamics(factors)), factors


def with_known_factors(reduction: Reduction) -> Refit:
    if isinstance(reduction.refit, OneStepRefit):
        return reduction.refit.known
    return KnownFactors(reduction.refit_dynamics, reduction.aggregation)


def _unchanged(dynamics: VARMA, F: Floats) -> VARMA:
    return dynamics


def _without_dynamics(refit: Any, dynamics: VARMA) -> Refit:
    """A two-step refit that leaves the dynamics to its caller."""
    if isinstance(refit, BesideExogenous):
        return replace(refit, inner=_without_dynamics(refit.inner, dynamics))
    return replace(refit, dynamics=partial(_unchanged, dynamics))


@dataclass(frozen=True)
class _Redrawn:
    """The dynamics of a draw under a prior: from the posterior, given the actual factors.

    Those are taken as the draw's panel measures them, so that they go with its loadings.
    """

    factors: Floats
    lags: int
    prior: Shrinkage
    design: Design

    def __call__(self, estimated: Floats, simulated: Floats, rng: np.random.Generator) -> VARMA:
        F = in_basis_of(estimated, simulated, self.factors, self.design.foreign)
        fit = regress_on_lags(F, self.lags, 1, self.prior, None, self.design)
        return take(as_var(fit.draws(1, rng), self.lags), 0)


@dataclass
class _Draw:
    """One artificial sample, and what has been estimated on it."""

    simulated: Floats  # the factors
    source: Ints  # the actual period behind each innovation
    rng: np.random.Generator
    system: FactorSystem
    estimated: Floats
    failure: str | None = None

    @contextmanager
    def attempt(self) -> Iterator[None]:
        try:
            yield
        except FAILURES as error:
            self.failure = describe_failure(error)


@dataclass
class Bootstrap:
    """Its methods take a seed for each draw; it is small enough to send to a worker."""

    simulator: Simulator
    system: FactorSystem  # the estimate, whose dynamics a correction changes
    refit: Refit
    rule: Rule
    shrinkage: float = 0.0
    actual: Floats | None = None  # the factors of X, if it is not the sample that is simulated
    steps: Ints | None = None  # of each series, if the refit leaves out the AR(1) terms
    bias: Floats | None = None
    redrawn: _Redrawn | None = None
    block: Block = NO_BLOCK
    terms: Floats | None = None  # of the VAR, in the rows of X
    single: Callable[[Floats], VARMA] | None = None  # refits one VAR, if they go in stacks
    bare: bool = False  # whether the series are the VAR variables, and nothing else

    @classmethod
    def of(
        cls, given: Reduction, rule: Rule, resampler: Resampler, refit_factors: bool
    ) -> "Bootstrap":
        reduction, same = given.as_fitted, given.training is None
        options, (p, k, _) = reduction.var_options, reduction.system.dynamics.ar.shape
        if reduction.refit is None:
            raise ValueError("A Bayesian model has its posterior draws, and needs no bootstrap.")
        if options.get("weighting"):
            raise ValueError(
                "No bootstrap mirrors robust or halflife. The posterior draws that this model "
                "has already do."
            )
        prior, design = options.get("shrinkage", 0.0), options.get("design", PLAIN)
        refit = reduction.refit if refit_factors else with_known_factors(reduction)
        two_step, redrawn = reduction.state_space is None, None
        stacked = two_step and bool(options) and not (prior or design or p * k > _WIDEST_STACK)
        stacked &= not np.isnan(reduction.factors).any()
        if prior and (design or reduction.posterior):
            redrawn, prior = _Redrawn(reduction.factors, p, prior, design), 0.0
        alone = isinstance(reduction.refit, TwoStepRefit) and not reduction.refit.steps
        return cls(
            Simulator(reduction, resampler, rule.kept_rows if same else []),
            reduction.system,
            _without_dynamics(refit, reduction.system.dynamics) if stacked or redrawn else refit,
            rule,
            prior,
            None if same else given.factors,
            reduction.steps if two_step else None,
            redrawn=redrawn,
            block=reduction.block,
            terms=given.terms.D,
            single=reduction.refit_dynamics if stacked else None,
            bare=stacked and alone and np.array_equal(reduction.panel, reduction.factors),
        )

    def _simulate(self, seeds: Seeds) -> list[_Draw]:
        rngs = [np.random.default_rng(seed) for seed in seeds]
        samples = zip(*self.simulator.factors(self.system.dynamics, rngs), rngs, strict=True)
        return [_Draw(F, source, rng, self.system, F) for F, source, rng in samples]

    def _measure(self, draw: _Draw) -> None:
        """Rebuild the panel, and estimate all but a VAR that goes in a stack."""
        F, rng = draw.simulated, draw.rng
        panel = self.simulator.panel(F, rng, blurred=not isinstance(self.refit, KnownFactors))
        system, estimated = self.refit(panel, np.where(self.simulator.factor_gaps, np.nan, F), rng)
        aggregation, kept = self.simulator.aggregation, self.simulator.resampler.kept
        if self.block:
            loadings = self.block.restricted(system.loadings, panel, estimated, aggregation)
            system = replace(system, loadings=loadings)
        if self.redrawn is not None:
            system = replace(system, dynamics=self.redrawn(estimated, F, rng))
        if self.steps is not None:
            subtract_common(panel, system.loadings, estimated, aggregation)
            system = with_persistence(system, panel, aggregation, self.steps, kept)
        if self.shrinkage:
            G = change_of_basis(estimated, F)
            centre = np.linalg.solve(G, self.system.dynamics.ar @ G)
            system = replace(system, dynamics=shrunk_draw(estimated, centre, self.shrinkage, rng))
        # To the last bit, so that every scheme has the same draws of a bare VAR.
        draw.system, draw.estimated = system, F if self.bare else estimated

    def _estimate(self, draws: list[_Draw]) -> list[_Draw]:
        """Those of them that have not failed."""
        for draw in draws:
            with draw.attempt():
                self._measure(draw)
        draws = [draw for draw in draws if draw.failure is None]
        if self.single is not None and draws:
            dynamics, sound = self._fit_stacked(draws)
            for i, draw in enumerate(draws):
                with draw.attempt():
                    own = take(dynamics, i) if sound[i] else self.single(draw.estimated)
                    draw.system = replace(draw.system, dynamics=own)
        return [draw for draw in draws if draw.failure is None]

    def _fit_stacked(self, draws: list[_Draw]) -> tuple[VARMA, Any]:
        paths = np.array([draw.estimated for draw in draws])
        return fit_stacked(paths, self.system.dynamics.order[0])

    @gather_warnings()  # the point estimate has given them already
    def coefficients(self, seeds: Seeds) -> list[Floats | str]:
        """Each draw's autoregression in the coordinates of the model's factors, or its error."""
        draws, found = self._simulate(seeds), []
        for draw in self._estimate(draws):
            with draw.attempt():
                G = change_of_basis(draw.estimated, draw.simulated)
                found.append(G @ draw.system.dynamics.ar @ np.linalg.inv(G))
        return [*found, *(draw.failure for draw in draws if draw.failure)]

    def correct(self, coefficients: list[Floats | str]) -> list[str]:
        """Take the bias from a first round of draws; later ones come from the corrected model."""
        failures = [draw for draw in coefficients if isinstance(draw, str)]
        if len(failures) == len(coefficients):
            raise ValueError(f"Every bootstrap draw failed; the first with {failures[0]}")
        kept, dynamics = [c for c in coefficients if not isinstance(c, str)], self.system.dynamics
        self.bias = bias = np.mean(kept, axis=0) - dynamics.ar
        self.system = replace(self.system, dynamics=without_bias(dynamics, bias))
        return failures

    def correct_analytically(self, reduction: Reduction) -> None:
        """Draws lie one bias from the estimate, and the truth one the other way: they lose two."""
        dynamics, terms = self.system.dynamics, reduction.terms
        if dynamics.order[1] or not reduction.var_options or reduction.var_options.get("shrinkage"):
            raise ValueError(
                "bias_correction='analytic' is for a VAR without shrinkage or moving averages. "
                "Use bias_correction=True."
            )
        n, pushed = int(complete_rows(reduction.innovations()).sum()), 0 * dynamics.covariance
        if terms.terms.columns and terms.filled is not None and dynamics.exogenous is not None:
            m = len(terms.terms.columns)
            pushed += np.cov(dynamics.exogenous[:, -m:] @ terms.filled[:, -m:].T)
        fixed = reduction.var_options.get("design", PLAIN).constant + (terms.terms.trend == "ct")
        bias = analytic_bias(dynamics.ar, dynamics.covariance, n, fixed, pushed)
        if self.block:
            rows, columns = np.ix_(self.block.foreign, self.block.foreign)
            ar, covariance = dynamics.ar[:, rows, columns], dynamics.covariance[rows, columns]
            bias[:, self.block.foreign] = 0.0
            bias[:, rows, columns] = analytic_bias(ar, covariance, n, fixed, pushed[rows, columns])
        self.bias = 2 * bias

    def _evidence(self, draw: _Draw) -> Evidence:
        """Instruments and events belong to the dates of X, which a draw may not have."""
        dynamics, estimated, F = draw.system.dynamics, draw.estimated, draw.simulated

        def innovations_of(actual: Floats | None) -> Floats:
            mean, factors = np.nanmean(estimated, axis=0), estimated
            if actual is not None:
                centred = actual - F[complete_rows(estimated)].mean(axis=0)
                factors = mean + centred @ np.linalg.inv(change_of_basis(estimated, F)).T
            return innovations(dynamics, factors, mean, self.terms)

        rows = draw.source if self.actual is None else slice(None)
        return Evidence(partial(innovations_of, self.actual), draw.rng, rows)

    def _all_at_once(self, draws: list[_Draw]) -> StructuralSystem | None:
        """A bare VAR has no panel to rebuild. None if a draw or the scheme needs more care."""
        if not self.bare or self.bias is not None:
            return None
        dynamics, sound = self._fit_stacked(draws)
        systems = replace(repeat(self.system, len(draws)), dynamics=dynamics)
        impacts = self.rule.impacts(systems) if sound.all() else None
        return None if impacts is None else StructuralSystem(systems, impacts)

    @gather_warnings()
    def __call__(self, seeds: Seeds) -> Replications:
        draws, found = self._simulate(seeds), []
        if (stacked := self._all_at_once(draws)) is not None:
            return Replications(stacked, [])
        fitted = self._estimate(draws)
        if self.bias is None and len(fitted) == len(draws):
            systems = stack([draw.system for draw in fitted])
            if (impacts := self.rule.impacts(systems)) is not None:
                return Replications(StructuralSystem(systems, impacts), [])
        for draw in fitted:
            with draw.attempt():
                system, evidence = draw.system, self._evidence(draw)
                if self.bias is not None:
                    G = change_of_basis(draw.estimated, draw.simulated)
                    dynamics = without_bias(system.dynamics, np.linalg.solve(G, self.bias @ G))
                    system = replace(system, dynamics=dynamics)
                found.append(StructuralSystem(system, self.rule.impact(system, evidence)))
        failures = [draw.failure for draw in draws if draw.failure]
        return Replications(stack(found) if found else None, failures)
