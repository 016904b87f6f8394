"""Two-step factors: principal components, with gaps, blocks, observed and quarterly series."""
