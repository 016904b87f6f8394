"""Regressions whose coefficients change over time: ``y_t = B_t x_t + w_t``.

Coefficients are stacked equation by equation. Rows with a gap say nothing about them.
"""
