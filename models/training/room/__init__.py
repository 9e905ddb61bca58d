"""Estimating the room in which an instrument was recorded, and removing it from the analysis."""
