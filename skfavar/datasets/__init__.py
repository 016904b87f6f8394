"""Reading panels from files, and simulating them."""

from ._favarma import FactorPanel, make_favarma
from ._fetch import fetch_fred_md, fetch_fred_qd
from ._macro import MacroPanel, make_macro_panel
from ._read import Panel, read_panel
from ._vintages.mapping import Vintages
from ._vintages.read import read_vintages
from ._yields import YieldCurve, make_yield_curve

__all__ = [
    "FactorPanel",
    "MacroPanel",
    "Panel",
    "Vintages",
    "YieldCurve",
    "fetch_fred_md",
    "fetch_fred_qd",
    "make_favarma",
    "make_macro_panel",
    "make_yield_curve",
    "read_panel",
    "read_vintages",
]
