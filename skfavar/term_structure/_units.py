"""The units of the yields. The model is estimated in percent a year, whatever they are."""

from typing import Any, Literal

import numpy as np

from .._common.arguments import check_choice
from .._common.warn import warn
from .._core.arrays import Floats
from ..exceptions import UnitsWarning

Units = Literal["percent", "basis_points", "decimals"]
ONE_PERCENT = {"percent": 1.0, "basis_points": 100.0, "decimals": 0.01}


def read_units(given: Any, Y: Floats, periods_a_year: float) -> str:
    """Those given, or else percent unless the yields (T, N) cannot well be.

    Levels alone would mistake times of zero rates, in which yields still move by some basis
    points a month.
    """
    if given is not None:
        return check_choice("units", given, list(ONE_PERCENT))
    changes = [np.abs(np.diff(y[~np.isnan(y)])) for y in Y.T]
    move = max((np.median(c[c > 0]) for c in changes if c.any()), default=np.nan)
    move, level = move * np.sqrt(min(periods_a_year, 12) / 12), np.nanmedian(np.abs(Y))
    if level > 60 or move > 2:
        units = "basis_points"
    elif level < 0.5 and move < 0.01 + level / 20:
        units = "decimals"
    else:
        return "percent"
    warn(
        f"The yields are typically {level:.3g} and move by {move:.3g}, so they look like "
        f"{units.replace('_', ' ')}, and are read as such. Set units={units!r} to confirm that, "
        "or units='percent'.",
        UnitsWarning,
    )
    return units
