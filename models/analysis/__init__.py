"""Analysis of a recording into frames of pitch, loudness and spectral envelopes. Internal."""
