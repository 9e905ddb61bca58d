"""Shared foundations: errors, units, files, sound file I/O and the compiler. Internal."""
