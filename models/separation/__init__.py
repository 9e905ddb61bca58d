"""Separation by resynthesis: one sustained instrument out of a mixture. Internal.

`stream` cuts the mixture into chunks, and takes each through these modules:

    candidates   the spectrogram -> a few possible pitches in each frame, with their features
    melody       the candidates -> the instrument's pitch, and whether it sounds
    timbre       the partials that stand clear -> the model's envelopes, fitted to them
    levels       the mixture and the model's playing -> the instrument's level in each bin
    blend        the recording where the instrument is clear, and the model's playing elsewhere

`presence` then judges from the whole recording whether the instrument was there. `melody` and
`levels` each use a small network, which serves every instrument and which `training` makes.
"""
