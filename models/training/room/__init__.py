"""Estimating the room in which an instrument was recorded, and removing it from the analysis."""

from .acoustics import DRY, Room
from .estimation import estimate
from .removal import remove

__all__ = ["DRY", "Room", "estimate", "remove"]
