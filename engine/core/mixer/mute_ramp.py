"""The quick fade that silences a room, an echo or an effect."""

from ....base.jit import Record, kernel
from ..modulation.amp_envelope import CUT_S


class Shutter(Record):  # in fades
    closing: int  # in fades
    progress: float  # in fades


@kernel
def step(shutter: Record, tick_s: float) -> bool:
    """It stays shut until the notes that were cut with it have ended too. Then it opens, and
    tells its owner to forget its sound."""
    shutter.progress += shutter.closing * tick_s / CUT_S
    is_over = shutter.progress > 2
    if is_over:
        shutter.closing, shutter.progress = False, 0.0
    return is_over


@kernel
def gain(shutter: Record) -> float:
    return max(1 - shutter.progress, 0.0)
