"""The sizes of a learned instrument's tables, and the times and levels of their stages."""

import numpy as np

LATENT_AXES = 32  # The dimensions of a position.
MIDI_PITCHES = 128
MAX_LATENTS = 128  # The limit for all of a model's networks together.
MAX_DECODER_WIDTH = 256  # The limit for the outputs of one hidden layer.
MAX_DECODER_LAYERS = 4
MAX_ARTICULATIONS = 8
CORRECTION_MARGIN = 3  # A model's timbre is predicted for so many semitones beyond its range.

REGISTERS = 8
STAGES = 24  # The number of breakpoints in an attack, and of segments in a release.
# An attack starts at this level. A player would hear a longer lead-in as latency.
ONSET_DB = -26.0
ATTACK_S = 0.5
# The breakpoints are densest just after the onset, where a note changes fastest.
ATTACK_TIMES_S = ATTACK_S * np.linspace(0, 1, STAGES) ** 2
RELEASE_STAGE_DB = 2.5  # The fall in level over each stage of a release.
