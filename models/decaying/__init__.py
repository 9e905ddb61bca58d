"""Learned instruments whose notes decay: plucked and struck strings, bars and bells."""
