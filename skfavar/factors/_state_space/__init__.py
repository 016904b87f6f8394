"""The one-step extractors, which are state-space models of the panel."""
