"""The controls of parts and notes: parameters, the modulation matrix, envelopes and pitch.

All of them advance once a tick. A part's controls advance on the audio thread. A note's advance on
whichever render thread has its voice, which is the audio thread or a worker of the render pool.
"""
