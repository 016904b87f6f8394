"""The factor system, and how the series of a panel hang on it."""
