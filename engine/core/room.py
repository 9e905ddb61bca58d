"""The one reverb that all parts share. It sleeps while nothing is sent to it."""

import numpy as np

from ...voices import reverb
from ...voices.harmonic import TICK
from ...voices.jit import Record, kernel, record_dtype
from . import level, mix

_TAIL = 1.5  # in decay times: 90 dB
_CHANGE_S = 0.1

ROOM = record_dtype(
    ("send", mix.MIX),
    ("reverb", reverb.REVERB),
    ("wanted_s", np.float64),  # the longest decay among the voices that sent since the last tick
    ("decay_s", np.float64),
    ("ringing_s", np.float64),  # how long it has left; 0 while it sleeps
    ("cut", np.float64),  # rises from 0 to 1 over a fade
    ("cutting", np.int64),
)


@kernel
def wake(room: Record, decay_s: float) -> None:
    room.wanted_s = max(room.wanted_s, decay_s)


@kernel
def tick(room: Record, out: Record, frame: int, rate_hz: float) -> None:
    """Add to `out` the room's answer to the tick before `frame`."""
    tick_s = TICK / rate_hz
    if room.wanted_s:
        if not room.ringing_s or abs(room.wanted_s - room.decay_s) > 1e-3:
            share = tick_s / _CHANGE_S if room.ringing_s else 1.0
            room.decay_s += (room.wanted_s - room.decay_s) * share
            reverb.tune(room.reverb, room.decay_s, rate_hz)
        room.wanted_s, room.ringing_s = 0.0, _TAIL * room.decay_s + 0.1
    if room.ringing_s:
        first, cut = frame - out.origin, room.cut
        reverb.render(room.reverb, room.send.left[first - TICK :], room.send.right[first - TICK :])
        room.cut += room.cutting * tick_s / level.CUT_S
        before, after = max(1 - cut, 0.0), max(1 - room.cut, 0.0)
        mix.add_tick(out.left, first, room.reverb.left, before, after)
        mix.add_tick(out.right, first, room.reverb.right, before, after)
        # It stays shut until the notes that were cut with it have ended too.
        room.ringing_s = max(room.ringing_s - tick_s, 0.0) if cut < 2 else 0.0
        if not room.ringing_s:
            reverb.clear(room.reverb)
    else:  # a note that is being cut may yet wake it
        room.cut += room.cutting * tick_s / level.CUT_S
    if not room.ringing_s and room.cut >= 2:
        room.cut, room.cutting = 0.0, False
    mix.advance(room.send, frame)
