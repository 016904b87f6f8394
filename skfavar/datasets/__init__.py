"""Reading panels from files, and simulating them."""

from ._favarma import FactorPanel, make_favarma
from ._macro import MacroPanel, make_macro_panel
from ._read import Panel, read_panel

__all__ = ["FactorPanel", "MacroPanel", "Panel", "make_favarma", "make_macro_panel", "read_panel"]
