"""Where the private modules that released pickles name are today."""

import sys
from importlib import import_module

MOVED = {
    "_core.acceleration": "_core.optimizers.anderson",
    "_core.accuracy": "_core.statistics.accuracy",
    "_core.aggregation": "_core.panel.aggregation",
    "_core.arma_filter": "_core.arma.kalman",
    "_core.arma_likelihood": "_core.arma.likelihood",
    "_core.arma_search": "_core.arma.search",
    "_core.banded": "_core.linalg.banded",
    "_core.bias": "_core.structural.bias",
    "_core.codes": "_core.panel.codes",
    "_core.components": "_core.pca.components",
    "_core.constraints": "_core.linalg.constraints",
    "_core.diffusion": "_core.dynamics.diffusion",
    "_core.eigen": "_core.linalg.eigen",
    "_core.extraction": "_core.pca.extraction",
    "_core.factor_count": "_core.counting.bai_ng",
    "_core.heap": "_core.linalg.heap",
    "_core.identification": "_core.structural.triangular",
    "_core.iterative": "_core.pca.iterative",
    "_core.loadings": "_core.panel.loadings",
    "_core.maximize": "_core.optimizers.bfgs",
    "_core.mixed_frequency": "_core.pca.mixed_frequency",
    "_core.panel_forecast": "_core.panel.forecast",
    "_core.predictors": "_core.dynamics.predictors",
    "_core.quasi_newton": "_core.optimizers.limited_memory",
    "_core.regression": "_core.linalg.regression",
    "_core.responses": "_core.structural.responses",
    "_core.retention": "_core.counting.retention",
    "_core.rotations": "_core.structural.rotations",
    "_core.sampling": "_core.statistics.sampling",
    "_core.shock_count": "_core.counting.shocks",
    "_core.state_prior": "_core.dynamics.state_prior",
    "_core.system": "_core.panel.system",
    "_core.var": "_core.dynamics.var",
    "_core.varma": "_core.dynamics.varma",
    "_core.varma_fit": "_core.dynamics.varma_fit",
    "_core.varma_forms": "_core.dynamics.varma_forms",
    "factors._bayesian": "factors._state_space.bayesian",
    "factors._constraints": "factors._state_space.constraints",
    "factors._dynamic": "factors._state_space.dynamic",
    "factors._grid": "factors._state_space.grid",
    "factors._news": "factors._state_space.news",
    "factors._one_step": "factors._state_space.base",
    "factors._prior": "factors._state_space.prior",
    "factors._restrictions": "factors._state_space.restrictions",
    "forecasting._links": "forecasting._inputs.links",
    "forecasting._one_step": "system._one_step",
    "forecasting._panel": "panel_forecasts._forecast",
    "forecasting._panel_distribution": "panel_forecasts._distribution",
    "forecasting._panel_levels": "panel_forecasts._levels",
    "forecasting._reduced": "system._reduced",
    "forecasting._reduction": "system._reduction",
    "forecasting._refit": "system._refit",
    "forecasting._sample": "forecasting._inputs.sample",
}


def keep_old_names() -> None:
    """A pickle imports this package first, and then finds the modules under their old names."""
    for old, new in MOVED.items():
        sys.modules[f"{__package__}.{old}"] = import_module(f"{__package__}.{new}")
