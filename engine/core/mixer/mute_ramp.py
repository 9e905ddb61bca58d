"""The quick fade that silences a reverb, a delay or an insert effect. Audio thread."""

from ....base.jit import Record, kernel
from ..modulation.amp_envelope import CUT_S


class MuteRamp(Record):
    """Set `is_muting` to begin the fade."""

    is_muting: bool
    progress: float  # in units of CUT_S


@kernel
def step(ramp: MuteRamp, tick_s: float) -> bool:
    """Advance the 8 ms fade by one tick. Return True when the caller must clear its buffers.

    That is after 16 ms, when the notes that were cut with the fade have ended too. The gain then
    returns to 1.
    """
    ramp.progress += ramp.is_muting * tick_s / CUT_S
    is_over = ramp.progress > 2
    if is_over:
        ramp.is_muting, ramp.progress = False, 0.0
    return is_over


@kernel
def gain(ramp: MuteRamp) -> float:
    """Return the fade's present gain, from 1 to 0."""
    return max(1 - ramp.progress, 0.0)
