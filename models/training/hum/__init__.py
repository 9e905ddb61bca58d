"""Finding mains hum in a recording, and subtracting it."""

from .removal import remove
