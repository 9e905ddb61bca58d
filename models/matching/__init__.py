"""Sound matching: finding an FM patch that imitates a recorded note, after Claesson (2019)."""
