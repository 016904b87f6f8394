"""The outputs of an identified model that run over dates: its past, and its scenarios."""
