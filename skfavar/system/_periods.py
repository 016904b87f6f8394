"""A panel beside the sample that a two-step model was fitted on."""

from typing import Any

import numpy as np
import pandas as pd

from .._common.calendar import on_grid
from .._common.names import listing
from .._common.table import Table
from .._common.warn import warn
from ..exceptions import PipelineWarning
from ..forecasting._inputs.account import Account
from ..forecasting._inputs.links import Link, copies_of
from ..forecasting._inputs.sample import Sample, Visible


class Periods:
    """The series and the forecaster's variables on one grid, from the earliest row of either.

    Attributes
    ----------
    panel, variables : ndarray
        The rows of X, and those of training where X has none.
    rows : ndarray
        Where the rows of X lie.
    fitted_panel, fitted_variables : ndarray
        The rows that loadings are estimated on, which begin at ``first``.
    fitted_rows : ndarray
        Those of them that the steps were given, in that order.
    """

    def __init__(self, account: Account, sample: Sample, visible: Visible) -> None:
        self.series, self.rows = pd.Index(list(account.panel.columns)), visible.rows
        self.variables, self.first = visible.values.copy(), visible.end - sample.end
        self._given = account.panel.values
        trained = self.first + sample.rows
        which = pd.Index(trained).get_indexer(self.rows)
        own = Table(sample.X[sample.rows], account.output.table.columns, sample.x_labels)
        account.keep(own, account.output)
        values, kept = account.training_values(own, which)
        self.panel = on_grid(values, trained, len(self.variables))
        self.panel[self.rows] = account.values
        span, outside = (
            slice(self.first, visible.end + 1),
            ~np.isin(np.arange(len(self.panel)), trained),
        )
        self.fitted_rows = sample.rows
        if kept.all():
            self.fitted_panel, self.fitted_variables = (
                on_grid(values, sample.rows),
                sample.values.copy(),
            )
        elif (which >= 0).sum() == len(trained):
            self.fitted_panel = np.where(outside[:, None], np.nan, self.panel)[span]
            self.fitted_variables = np.where(outside[:, None], np.nan, self.variables)[span]
        else:
            self.fitted_panel, self.fitted_variables = self.panel.copy(), self.variables.copy()
            self.first, self.fitted_rows = 0, self.rows
            warn(
                f"X lacks {len(trained) - (which >= 0).sum()} of the {len(trained)} training rows, "
                f"and no step kept those of {listing(self.series[~kept])}, so their loadings come "
                "from X alone. Pass the panel that the model was fitted on, with any later rows.",
                PipelineWarning,
            )
        self._training = slice(self.first, self.first + len(self.fitted_panel))

    @property
    def fitted_table(self) -> Table:
        return Table(self.fitted_panel, self.series, None)

    def continue_target(self, series: int, variable: int) -> None:
        """The panel may have a target in rows that training had not."""
        for link in copies_of(self.fitted_variables[:, variable], self.fitted_panel[:, [series]]):
            gaps = np.isnan(self.variables[:, variable])
            self.variables[gaps, variable] = link.target(self.panel[gaps][:, [series]])

    def add_target(self, name: Any, variable: int) -> int:
        """Make a target from outside the panel its last series."""
        self.series = pd.Index([*self.series, name])
        self.panel = np.column_stack([self.panel, self.variables[:, variable]])
        self.fitted_panel = np.column_stack([self.fitted_panel, self.fitted_variables[:, variable]])
        return len(self.series) - 1

    def put_target(self, link: Link, variable: int, always: bool) -> None:
        """In training, a target's own values won over its masked copy.

        A model that reads its targets from the panel ``always`` has them as they were given.
        """
        y, i = link.offset + link.slope * self.fitted_variables[:, variable], link.column
        masked = np.isnan(self.fitted_panel[:, i])
        for panel in (self.fitted_panel, self.panel[self._training]):
            rows = ~np.isnan(y) if always else masked & np.isnan(panel[:, i])
            panel[rows, i] = y[rows]
        if always:
            given = self._given[:, i]
            self.panel[self.rows, i] = np.where(np.isnan(given), self.panel[self.rows, i], given)
