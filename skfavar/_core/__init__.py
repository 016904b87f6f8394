"""Numerics on plain arrays. Nothing here imports pandas, scikit-learn or the rest of skfavar.

Shapes use T for periods, N for series, r for latent factors, k for VAR variables, p and q for
the AR and MA orders, and a leading ``...`` for an optional axis of draws. NaN marks a gap.
"""
