"""From a recording to frames of pitch, loudness and spectral envelopes. Internal."""
