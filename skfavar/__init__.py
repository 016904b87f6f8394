"""Factor-augmented VARs for forecasting and structural analysis, as scikit-learn estimators."""

from ._common.estimate import Bands, Estimate
from .datasets import FactorPanel, MacroPanel, Panel, make_favarma, make_macro_panel, read_panel
from .evaluation import (
    BacktestResult,
    TestResult,
    backtest,
    clark_west,
    diebold_mariano,
    forecast_scorer,
    model_confidence_set,
)
from .exceptions import (
    AmbiguousDatesWarning,
    CollinearityError,
    ConvergenceWarning,
    ExplosiveRootWarning,
    FailedFitWarning,
    HorizonWarning,
    IdentificationWarning,
    LookAheadWarning,
    SampleTooShortError,
    SkfavarWarning,
    UnknownSeriesWarning,
    UnusableSeriesWarning,
)
from .factors import CrossSectionFactors, IterativeFactors, PrincipalFactors
from .forecasting import ARMA, FAVAR, FAVARMA, DiffusionIndex, forecast_panel
from .preprocessing import OutlierMasker, favar_tcodes, fred_md_slow, stationarize, to_levels
from .structural import Recursive, StructuralModel, Timing, identify

__version__ = "0.1.0"

__all__ = [
    "ARMA",
    "FAVAR",
    "FAVARMA",
    "AmbiguousDatesWarning",
    "BacktestResult",
    "Bands",
    "CollinearityError",
    "ConvergenceWarning",
    "CrossSectionFactors",
    "DiffusionIndex",
    "Estimate",
    "ExplosiveRootWarning",
    "FactorPanel",
    "FailedFitWarning",
    "HorizonWarning",
    "IdentificationWarning",
    "IterativeFactors",
    "LookAheadWarning",
    "MacroPanel",
    "OutlierMasker",
    "Panel",
    "PrincipalFactors",
    "Recursive",
    "SampleTooShortError",
    "SkfavarWarning",
    "StructuralModel",
    "TestResult",
    "Timing",
    "UnknownSeriesWarning",
    "UnusableSeriesWarning",
    "backtest",
    "clark_west",
    "diebold_mariano",
    "favar_tcodes",
    "forecast_panel",
    "forecast_scorer",
    "fred_md_slow",
    "identify",
    "make_favarma",
    "make_macro_panel",
    "model_confidence_set",
    "read_panel",
    "stationarize",
    "to_levels",
]
