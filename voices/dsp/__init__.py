"""Signal-processing blocks that the voices and the mixer share. Internal."""
