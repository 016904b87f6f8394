"""Rules for the number of factors and of shocks, and the panels that they are applied to."""
