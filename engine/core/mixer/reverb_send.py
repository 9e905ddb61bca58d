"""The one reverb that all parts share. It sleeps while nothing is sent to it."""

from ....base.jit import Record, kernel
from ....base.units import TICK
from ....voices.dsp import reverb
from . import bus, mute_ramp

_TAIL = 1.5  # in decay times: 90 dB
_CHANGE_S = 0.1


class Room(Record, cache_aligned=True):
    send: bus.Mix
    reverb: reverb.Reverb
    wanted_s: float  # the longest decay among the voices that sent since the last tick
    decay_s: float
    ringing_s: float  # how long it has left; 0 while it sleeps
    shutter: mute_ramp.Shutter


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
            reverb.set_decay(room.reverb, room.decay_s, rate_hz)
        room.wanted_s, room.ringing_s = 0.0, _TAIL * room.decay_s + 0.1
    before = mute_ramp.gain(room.shutter)
    if mute_ramp.step(room.shutter, tick_s) and room.ringing_s:
        room.ringing_s = 0.0
        reverb.clear(room.reverb)
    if room.ringing_s:
        first, after = frame - out.origin, mute_ramp.gain(room.shutter)
        reverb.render(room.reverb, room.send.left[first - TICK :], room.send.right[first - TICK :])
        bus.add_tick(out.left, first, room.reverb.left, before, after)
        bus.add_tick(out.right, first, room.reverb.right, before, after)
        room.ringing_s = max(room.ringing_s - tick_s, 0.0)
        if not room.ringing_s:
            reverb.clear(room.reverb)
    bus.advance(room.send, frame)
