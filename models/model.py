"""A learned instrument, and the limits on its size."""

from dataclasses import dataclass

from ..voices.jit import Floats
from .network import Cvae

AXES = 32  # of the space that a performer moves in
PITCHES = 128
MAX_WIDTH = 256  # of a decoder's layer
MAX_LAYERS = 4


@dataclass(frozen=True, eq=False)
class Model:
    """Two CVAEs, and a playing space that spans the latents of both, the harmonic ones first.

    A position in that space has the latents `centres[pitch] + position @ axes`. Its unit is one
    standard deviation of the recordings' held notes.
    """

    harmonic: Cvae
    noise: Cvae
    centres: Floats  # (PITCHES, latents): the typical held note at each MIDI number
    axes: Floats  # (AXES, latents), the one that changes the sound most first
    pitch_range: tuple[float, float]  # of the recordings, as MIDI numbers
    sustain_db: float  # the typical level of a held note, against its recording's peak
    credits: str = ""
    held_out: tuple[str, ...] = ()  # the notes that it never trained on
