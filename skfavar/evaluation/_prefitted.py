"""The steps of a model that were not fitted with its forecasters."""

from typing import Any

from sklearn.frozen import FrozenEstimator

from .._common.prefitted import fitted_after, prefitted
from ..forecasting._members import Member, members


def prefitted_steps(model: Any, inside: list[Member], fitted: bool) -> list[Any]:
    """Frozen forecasters are left out: they are checked where they are called."""
    wrappers = [wrapper for member in inside for wrapper in member.wrappers]
    steps = list(prefitted(model, {*map(id, wrappers), *(id(m.forecaster) for m in inside)}))
    kept = [model] if fitted else [w for w in wrappers if isinstance(w, FrozenEstimator)]
    for member in (member for part in kept for member in members(part)):
        if member.forecaster.__sklearn_is_fitted__():
            sample = member.fitted.sample
            later = fitted_after(member.steps, sample.calendar, sample.end)
            steps += [step for step in later if not list(prefitted(step, set()))]
    return steps
