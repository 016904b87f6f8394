"""Test statistics, and the draws and diagnostics of samplers."""
