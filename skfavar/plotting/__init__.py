"""Drawing of finished tables. This is the only importer of matplotlib, and only when called."""

from ._bars import plot_bars, plot_contributions, plot_histograms, plot_path
from ._estimates import plot_fan, plot_overlay, plot_responses, plot_shares, plot_shares_by_horizon
from ._lines import plot_lines, plot_scatters

__all__ = [
    "plot_bars",
    "plot_contributions",
    "plot_fan",
    "plot_histograms",
    "plot_lines",
    "plot_overlay",
    "plot_path",
    "plot_responses",
    "plot_scatters",
    "plot_shares",
    "plot_shares_by_horizon",
]
