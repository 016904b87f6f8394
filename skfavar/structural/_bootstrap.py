"""The residual bootstrap of a factor system (Yamamoto 2019; Dufour and Stevanović 2013).

Each draw simulates the factors from resampled innovations, adds resampled idiosyncratic terms to
rebuild the panel with its own gaps, and estimates factors, loadings and dynamics again.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._common.warn import gather_warnings, warn
from .._core.arrays import Floats, Ints, complete_rows
from .._core.dynamics.design import PLAIN, Design
from .._core.dynamics.var import Shrinkage, as_var, innovations, regress_on_lags, shrunk_draw
from .._core.dynamics.varma import VARMA
from .._core.panel.aggregation import Aggregation
from .._core.panel.loadings import fit_mixed_loadings
from .._core.panel.persistence import with_persistence
from .._core.panel.system import FactorSystem, StructuralSystem, concatenate, stack, take
from .._core.structural.bias import change_of_basis, in_basis_of, without_bias
from .._core.structural.block import NO_BLOCK, Block
from ..exceptions import FailedFitWarning
from ..system._one_step import OneStepRefit
from ..system._reduced import Reduction, Refit
from ._resampling import Resampler, Simulator
from ._rule import Evidence, Rule

Seeds = Sequence[np.random.SeedSequence]
FAILURES = (ValueError, ArithmeticError)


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
class Bootstrap:
    """Its methods take a seed for each draw; it is small enough to send to a worker."""

    simulator: Simulator
    dynamics: VARMA
    refit: Refit
    rule: Rule
    shrinkage: float = 0.0
    actual: Floats | None = None  # the factors of X, if it is not the sample that is simulated
    steps: Ints | None = None  # of each series, if the refit leaves out the AR(1) terms
    bias: Floats | None = None
    redrawn: _Redrawn | None = None
    block: Block = NO_BLOCK
    terms: Floats | None = None  # of the VAR, in the rows of X

    @classmethod
    def of(
        cls, given: Reduction, rule: Rule, resampler: Resampler, refit_factors: bool
    ) -> "Bootstrap":
        reduction, same = given.as_fitted, given.training is None
        options, dynamics = reduction.var_options, reduction.system.dynamics
        if reduction.refit is None:
            raise ValueError("A Bayesian model has its posterior draws, and needs no bootstrap.")
        if options.get("weighting"):
            raise ValueError(
                "No bootstrap mirrors robust or halflife. The posterior draws that this model "
                "has already do."
            )
        prior, design = options.get("shrinkage", 0.0), options.get("design", PLAIN)
        redrawn = None
        if prior and (design or reduction.posterior):
            redrawn, prior = _Redrawn(reduction.factors, dynamics.order[0], prior, design), 0.0
        return cls(
            Simulator(reduction, resampler, rule.kept_rows if same else []),
            dynamics,
            reduction.refit if refit_factors else with_known_factors(reduction),
            rule,
            prior,
            None if same else given.factors,
            reduction.steps if reduction.state_space is None else None,
            redrawn=redrawn,
            block=reduction.block,
            terms=given.terms.D,
        )

    def _samples(self, seeds: Seeds) -> Iterator[tuple[Floats, Ints, np.random.Generator]]:
        rngs = [np.random.default_rng(seed) for seed in seeds]
        return zip(*self.simulator.factors(self.dynamics, rngs), rngs, strict=True)

    def _estimate(self, F: Floats, rng: np.random.Generator) -> tuple[FactorSystem, Floats]:
        panel = self.simulator.panel(F, rng, blurred=not isinstance(self.refit, KnownFactors))
        system, estimated = self.refit(panel, np.where(self.simulator.factor_gaps, np.nan, F), rng)
        aggregation, length = self.simulator.aggregation, self.simulator.resampler.block_length
        if self.block:
            loadings = self.block.restricted(system.loadings, panel, estimated, aggregation)
            system = replace(system, loadings=loadings)
        if self.redrawn is not None:
            system = replace(system, dynamics=self.redrawn(estimated, F, rng))
        if self.steps is not None:
            panel -= aggregation.apply(system.loadings.common(estimated))
            system = with_persistence(
                system, panel, aggregation, self.steps, 1 - 1 / max(length, 2)
            )
        if self.shrinkage:
            G = change_of_basis(estimated, F)
            centre = np.linalg.solve(G, self.dynamics.ar @ G)
            system = replace(system, dynamics=shrunk_draw(estimated, centre, self.shrinkage, rng))
        return system, estimated

    @gather_warnings()  # the point estimate has given them already
    def coefficients(self, seeds: Seeds) -> list[Floats | str]:
        """Each draw's autoregression in the coordinates of the model's factors, or its error."""
        out: list[Floats | str] = []
        for F, _, rng in self._samples(seeds):
            try:
                system, estimated = self._estimate(F, rng)
                G = change_of_basis(estimated, F)
                out.append(G @ system.dynamics.ar @ np.linalg.inv(G))
            except FAILURES as error:
                out.append(describe_failure(error))
        return out

    def correct(self, coefficients: list[Floats | str]) -> list[str]:
        """Take the bias from a first round of draws; later ones come from the corrected model."""
        failures = [draw for draw in coefficients if isinstance(draw, str)]
        if len(failures) == len(coefficients):
            raise ValueError(f"Every bootstrap draw failed; the first with {failures[0]}")
        kept = [draw for draw in coefficients if not isinstance(draw, str)]
        self.bias = np.mean(kept, axis=0) - self.dynamics.ar
        self.dynamics = without_bias(self.dynamics, self.bias)
        return failures

    def _evidence(
        self, dynamics: VARMA, estimated: Floats, F: Floats, source: Ints, rng: np.random.Generator
    ) -> Evidence:
        """Instruments and events belong to the dates of X, which a draw may not have."""

        def innovations_of(actual: Floats | None) -> Floats:
            mean, factors = np.nanmean(estimated, axis=0), estimated
            if actual is not None:
                centred = actual - F[complete_rows(estimated)].mean(axis=0)
                factors = mean + centred @ np.linalg.inv(change_of_basis(estimated, F)).T
            return innovations(dynamics, factors, mean, self.terms)

        rows = source if self.actual is None else slice(None)
        return Evidence(partial(innovations_of, self.actual), rng, rows)

    @gather_warnings()
    def __call__(self, seeds: Seeds) -> Replications:
        draws, failures = [], []
        for F, source, rng in self._samples(seeds):
            try:
                system, estimated = self._estimate(F, rng)
                evidence = self._evidence(system.dynamics, estimated, F, source, rng)
                if self.bias is not None:
                    G = change_of_basis(estimated, F)
                    dynamics = without_bias(system.dynamics, np.linalg.solve(G, self.bias @ G))
                    system = replace(system, dynamics=dynamics)
                impact = self.rule.impact(system, evidence)
                draws.append(StructuralSystem(system, impact))
            except FAILURES as error:
                failures.append(describe_failure(error))
        return Replications(stack(draws) if draws else None, failures)
