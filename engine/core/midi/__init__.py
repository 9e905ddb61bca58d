"""The MIDI handler, which turns the bytes of every port and file into the engine's own events.

It reads the parts and never changes them. `core/dispatch.py` acts on the events that it gives.
Channels and parts count from 0 here, and a set of parts is an integer with a bit for each.
"""
