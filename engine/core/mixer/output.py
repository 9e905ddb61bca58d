"""A pair of output channels, with its own noise, reverb, limiter and meters. Audio thread."""

import numpy as np

from ....base.jit import Floats, Record, array, kernel
from ....base.units import TICK
from ....voices import noise
from ....voices.noise import NoiseBus, NoiseSums
from ..modulation import amp_envelope
from . import bus, limiter, reverb_send
from .bus import Bus
from .limiter import Limiter
from .reverb_send import ReverbSend

METER_S = 0.3  # the time constant of a peak's fall, and of the mean square


class NoiseMix(Record, cache_aligned=True):
    """Some voices' noise, for the coming window."""

    sums: NoiseSums
    # These are the sums of the voices' squared gains, dry and to the reverb.
    power: float
    send_power: float


class Output(Record, cache_aligned=True):
    """The output is the sum of the `tone` and `noise` buses, through the limiter."""

    tone: Bus
    noise: Bus
    noise_mix: NoiseMix
    noise_spectrum: NoiseBus  # It renders the mix.
    reverb: ReverbSend
    limiter: Limiter
    span: Floats = array(np.float32, 2, TICK)  # the frames that are being limited, by channel
    peaks: Floats = array(np.float64, 2)  # for the meters, by channel
    mean_squares: Floats = array(np.float64, 2)


def prepare(output: Output, rate_hz: int, seed: int) -> None:
    """Set the output up for a sample rate, and seed its noise."""
    noise.prepare(output.noise_spectrum, rate_hz, seed)
    output.noise_mix.sums.length = output.noise_spectrum.length
    limiter.prepare(output.limiter, rate_hz)


@kernel
def tick(output: Output, frame: int, rate_hz: float) -> None:
    """Run the reverb, advance the buses and let the meters fall, for the tick at `frame`."""
    reverb_send.tick(output.reverb, output.tone, frame, rate_hz)
    bus.advance(output.tone, frame)
    bus.advance(output.noise, frame)
    decay = 1 - TICK / rate_hz / METER_S
    for channel in range(2):
        output.peaks[channel] *= decay
        output.mean_squares[channel] *= decay


@kernel
def render_noise(output: Output, frame: int) -> None:
    """Render one window of noise for all voices together. The reverb gets it at their mean send."""
    mix = output.noise_mix
    if mix.power:
        noise.move_sums(mix.sums, output.noise_spectrum.sums)
        noise.render(output.noise_spectrum)
        bus.add_noise(output.noise, frame, output.noise_spectrum, 1.0)
    if mix.send_power:
        send = (mix.send_power / mix.power) ** 0.5
        bus.add_noise(output.reverb.send, frame, output.noise_spectrum, send)
    mix.power = mix.send_power = 0.0


@kernel
def cut(output: Output, frame: int, rate_hz: float) -> None:
    """Fade out the reverb, and the noise that is already rendered."""
    output.reverb.mute.is_muting = True
    for rendered in (output.noise, output.reverb.send):
        bus.fade_out(rendered, frame, int(amp_envelope.CUT_S * rate_hz))
