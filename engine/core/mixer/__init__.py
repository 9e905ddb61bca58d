"""From the voices' ticks to the output: buses, delay, insert effect, reverb, limiter and meters.

All of it runs on the audio thread.
"""
