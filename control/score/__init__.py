"""Playing a whole MIDI file: what its notes and channels mean, and what was played of it."""
