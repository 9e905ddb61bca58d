"""Training a learned instrument from analysed notes. Internal."""
