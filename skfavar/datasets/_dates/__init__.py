"""Reading the dates of a file."""
