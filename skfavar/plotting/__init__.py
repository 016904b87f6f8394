"""Drawing of finished tables. This is the only importer of matplotlib, and only when called."""

from ._estimates import plot_fan, plot_responses, plot_shares
from ._lines import plot_lines

__all__ = ["plot_fan", "plot_lines", "plot_responses", "plot_shares"]
