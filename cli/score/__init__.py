"""What `vapar render` writes and prints of a MIDI file: the mix, the stems and the report."""
