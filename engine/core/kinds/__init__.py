"""The voice kinds: the ways in which a note becomes sound.

`interface.py` describes what a kind provides, and `registry.py` is the only file that branches on
the kind. `crossfade.py` plays a voice through it. `sanity.py` checks for NaN. The other files are
the kinds themselves.
"""
