"""MIDI 1.0 and MPE input, from ports and from files. Channels and parts count from 0 here."""
