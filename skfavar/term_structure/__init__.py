"""The affine model of the yield curve, with macro factors."""

from ._affine import AffineTermStructure

__all__ = ["AffineTermStructure"]
