"""What reaches a forecaster: its rows, dates and targets, and what the steps before it did."""
