"""Structural analysis of a fitted model: identification, responses, decompositions, bands."""

from ._comparison import expanding_responses, plot_responses
from ._custom import Scheme
from ._identify import identify
from ._model import StructuralModel
from ._proxy import Proxy
from ._results.scenario import Scenario
from ._schemes import LongRun, Recursive, Timing
from ._signs import Signs

for _kind in (LongRun, Proxy, Recursive, Signs, Timing):
    Scheme.register(_kind)  # for isinstance: ours do not go through the hooks

__all__ = [
    "LongRun",
    "Proxy",
    "Recursive",
    "Scenario",
    "Scheme",
    "Signs",
    "StructuralModel",
    "Timing",
    "expanding_responses",
    "identify",
    "plot_responses",
]
