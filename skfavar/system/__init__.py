"""A fitted model and its panel as a factor system, and its refit on a simulated panel."""
