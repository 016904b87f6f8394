"""The exact likelihood and forecasts of one ARMA series with gaps."""
