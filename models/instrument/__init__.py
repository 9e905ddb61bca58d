"""The learned instrument: its model, real-time decoder and offline resynthesis. Internal.

A sound is modelled as harmonics plus noise. Each frame has a fundamental, a level and two spectral
envelopes, one for the harmonics and one for the noise. Autoencoders compress the envelopes to a
few dozen latents, and a note is played by moving through the latents and decoding them:

    walk                random drift of pitch, level and timbre
    latent_trajectory   pitch, velocity, age, position and walk -> latents and conditions
    decoder             latents and conditions -> envelopes, with `body` and `noise_ripple` added

Those three modules are compiled for the engine. `model`, `networks` and `generation` compute the
same model in NumPy for training, plots and `resynthesis`. Read `model` first: it defines the terms.

In the shapes that docstrings give, POINTS is `envelope_grid.POINTS`, ORDER is `cepstrum.ORDER`,
and `latents` is the number of latents of all of a model's networks together.
"""
