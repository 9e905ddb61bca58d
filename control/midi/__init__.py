"""MIDI 1.0 and MPE, from ports and from files."""
