"""VARs, VARMAs and direct regressions: their estimators, forecasts and densities."""
