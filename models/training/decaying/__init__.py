"""Analysing plucked and struck notes, and training a decaying instrument on them."""
