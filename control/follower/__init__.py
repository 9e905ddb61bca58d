"""The accompanist, which tracks a singer on the audio thread and drives the engine's lines.

A line is one monophonic voice whose pitch and gain are set from here. A hop is the tracker's step
of 4 ms. Kernels run on the audio thread unless their docstrings say otherwise.
"""
