"""Fitting how a note moves in time: its attack, release, joins, vibrato and walk."""
