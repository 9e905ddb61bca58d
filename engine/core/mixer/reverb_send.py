"""An output pair's reverb and its send bus. It sleeps while nothing is sent. Audio thread."""

from ....base.jit import Record, kernel
from ....base.units import TICK
from ....voices.dsp import reverb
from ....voices.dsp.reverb import Reverb
from . import bus, mute_ramp
from .bus import Bus
from .mute_ramp import MuteRamp

_TAIL_DECAY_TIMES = 1.5  # The tail falls by 90 dB in so many decay times.
_SMOOTHING_S = 0.1  # of the decay time


class ReverbSend(Record, cache_aligned=True):
    """The reverb that the parts of one output pair share."""

    send: Bus
    reverb: Reverb
    target_decay_s: float  # the longest decay time of all that has sent since the last tick
    decay_s: float
    tail_s: float  # how long it has left to ring; 0 while it sleeps
    mute: MuteRamp


@kernel
def wake(unit: ReverbSend, decay_s: float) -> None:
    """Report that sound was added to the send bus, and ask for a decay time."""
    unit.target_decay_s = max(unit.target_decay_s, decay_s)


@kernel
def tick(unit: ReverbSend, out: Bus, frame: int, rate_hz: float) -> None:
    """Reverberate the tick that ended at `frame`, and add the result to `out` from `frame` on."""
    tick_s = TICK / rate_hz
    if unit.target_decay_s:
        if not unit.tail_s or abs(unit.target_decay_s - unit.decay_s) > 1e-3:
            coefficient = tick_s / _SMOOTHING_S if unit.tail_s else 1.0
            unit.decay_s += (unit.target_decay_s - unit.decay_s) * coefficient
            reverb.set_decay(unit.reverb, unit.decay_s, rate_hz)
        unit.target_decay_s, unit.tail_s = 0.0, _TAIL_DECAY_TIMES * unit.decay_s + 0.1
    gain = mute_ramp.gain(unit.mute)
    if mute_ramp.step(unit.mute, tick_s) and unit.tail_s:
        unit.tail_s = 0.0
        reverb.clear(unit.reverb)
    if unit.tail_s:
        first, next_gain = frame - out.origin, mute_ramp.gain(unit.mute)
        reverb.render(unit.reverb, unit.send.left[first - TICK :], unit.send.right[first - TICK :])
        bus.add_tick(out.left, first, unit.reverb.left, gain, next_gain)
        bus.add_tick(out.right, first, unit.reverb.right, gain, next_gain)
        unit.tail_s = max(unit.tail_s - tick_s, 0.0)
        if not unit.tail_s:
            reverb.clear(unit.reverb)
    bus.advance(unit.send, frame)
