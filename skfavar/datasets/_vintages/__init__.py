"""Data as they stood at each of several dates."""
