"""Dense layers, in NumPy and compiled. Internal."""
