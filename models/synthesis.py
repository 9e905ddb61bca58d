"""Frames back to sound, on the kernels that the live voices use."""

import numpy as np

from ..voices import harmonic, noise
from ..voices.harmonic import TICK
from ..voices.jit import Floats, Record, new_record, offline_kernel
from . import cepstrum
from .analysis.frames import Frames
from .analysis.timing import HOP, RATE_HZ


def synthesise(frames: Frames, seed: int) -> tuple[Floats, Floats]:
    """The harmonics and the noise, at the analysis rate, from the first frame to the last."""
    levels = 10 ** (frames.loudness_db / 20)
    bus = new_record(noise.BUS)
    noise.prepare(bus, RATE_HZ, seed)
    harmonic.prepare(scratch := new_record(harmonic.SCRATCH))
    tone = _harmonics(
        new_record(harmonic.BANK),
        scratch,
        cepstrum.to_amplitudes(frames.harmonic),
        frames.f0_hz,
        levels * np.sqrt(frames.harmonic_share),
    )
    return tone, _noise(bus, cepstrum.to_amplitudes(frames.noise), levels)[: len(tone)]


@offline_kernel
def _harmonics(
    bank: Record, scratch: Record, envelopes: Floats, f0_hz: Floats, levels: Floats
) -> Floats:
    # The bank ramps up from silence, so it runs one tick ahead of the first frame.
    out = np.zeros((len(f0_hz) - 1) * HOP + TICK, np.float32)
    harmonic.start(bank, f0_hz[0], 0.0)
    for start in range(0, len(out), TICK):
        before, after, mix = start // HOP, -(-start // HOP), start % HOP / HOP
        envelope = envelopes[before] + np.float32(mix) * (envelopes[after] - envelopes[before])
        pitch = f0_hz[before] + mix * (f0_hz[after] - f0_hz[before])
        level = levels[before] + mix * (levels[after] - levels[before])
        harmonic.aim(bank, envelope, pitch, 1, float(RATE_HZ), scratch)
        harmonic.render(bank, pitch, level, float(RATE_HZ), scratch, out[start:])
    return out[TICK:]


@offline_kernel
def _noise(bus: Record, envelopes: Floats, levels: Floats) -> Floats:
    out = np.zeros(len(levels) * HOP + bus.length, np.float32)
    for start in range(0, len(levels) * HOP, bus.hop):
        noise.add(bus, envelopes[start // HOP], levels[start // HOP], 0.0)
        noise.render(bus)
        for n in range(bus.length):
            out[start + n] += bus.left[n]
    return out[bus.length // 2 :]
