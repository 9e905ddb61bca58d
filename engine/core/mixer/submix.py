"""The sums of some voices' ticks and noise, on their way to the first output pair.

One render thread fills a submix, and the audio thread then adds it to the output.
"""

import numpy as np

from ....base.jit import Floats, Record, array, kernel
from ....base.jit.simd import WIDTH, load, splat, store
from ....base.units import TICK
from ....voices import noise
from . import reverb_send
from .output import NoiseMix, Output

LEFT, RIGHT, SEND_LEFT, SEND_RIGHT = range(4)  # The last two go to the reverb.


class Submix(Record, cache_aligned=True):
    """Ticks that begin less than TICK frames after the frame `origin`. Unused samples are 0."""

    channels: Floats = array(np.float32, 4, 2 * TICK)
    noise: NoiseMix
    origin: int
    first: int  # The samples from this index up to `end` are in use.
    end: int
    reverb_decay_s: float  # the longest of all that was sent to the reverb, or 0 for nothing


@kernel
def begin(submix: Submix, frame: int, noise_length: int) -> None:
    """Make an empty submix ready for the ticks from a frame on."""
    submix.origin, submix.first, submix.end = frame, TICK, 0
    submix.noise.sums.length = noise_length


@kernel
def add_to(submix: Submix, output: Output) -> None:
    """Add the submix to its output, and empty it."""
    offset = submix.origin - output.tone.origin
    _move(submix, LEFT, output.tone.left, offset)
    _move(submix, RIGHT, output.tone.right, offset)
    if submix.reverb_decay_s:
        _move(submix, SEND_LEFT, output.reverb.send.left, offset)
        _move(submix, SEND_RIGHT, output.reverb.send.right, offset)
        reverb_send.wake(output.reverb, submix.reverb_decay_s)
        submix.reverb_decay_s = 0.0
    if submix.noise.power:
        noise.move_sums(submix.noise.sums, output.noise_mix.sums)
        output.noise_mix.power += submix.noise.power
        output.noise_mix.send_power += submix.noise.send_power
        submix.noise.power = submix.noise.send_power = 0.0


@kernel
def _move(submix: Submix, channel: int, out: Floats, offset: int) -> None:
    """Add one channel's used samples to a bus, from the index `offset` on, and clear them."""
    samples = submix.channels[channel]
    for n in range(submix.first // WIDTH * WIDTH, submix.end, WIDTH):
        store(out, offset + n, load(out, offset + n) + load(samples, n))
        store(samples, n, splat(0))
