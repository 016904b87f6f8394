"""Least squares, eigenpairs, linear restrictions and the banded state-space engine."""
