"""Frames back to sound, on the kernels that the live voices use."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...base.jit import Floats, Record, new_record, offline_kernel
from ...base.units import TICK
from ...voices import harmonic, noise
from ..analysis import cepstrum
from ..analysis.frames import Frames
from ..analysis.timing import HOP, RATE_HZ


def synthesise(pieces: Iterable[Frames], seed: int, noise_gain: float = 1.0) -> Iterator[Floats]:
    """Frames that follow one another, as blocks at the analysis rate from the first frame on."""
    bank, scratch, bus = map(new_record, (harmonic.Bank, harmonic.Scratch, noise.NoiseBus))
    harmonic.prepare(scratch)
    noise.prepare(bus, RATE_HZ, seed)
    # A frame's noise is centred on it, so the sound is made this much ahead of its time.
    ahead = early = int(bus.length) // 2
    tail, last = np.zeros(2 * ahead, np.float32), None
    for frames in pieces:
        levels, count = 10 ** (frames.loudness_db / 20), len(frames.f0_hz)
        out = np.pad(tail, (0, count * HOP))
        _add_noise(bus, cepstrum.to_amplitudes(frames.noise), levels * noise_gain, out)
        tonal = levels * np.sqrt(frames.harmonic_fraction)
        tone = cepstrum.to_amplitudes(frames.harmonic), frames.f0_hz, tonal
        if last is None:
            harmonic.start(bank, frames.f0_hz[0], 0.0)
        before = last or [values[:1] for values in tone]
        envelopes, f0_hz, tone_levels = map(np.concatenate, zip(before, tone, strict=True))
        _add_tone(bank, scratch, envelopes, f0_hz, tone_levels, out[ahead - HOP :])
        last, tail = [values[-1:] for values in tone], out[count * HOP :]
        yield out[early : count * HOP]
        early = max(early - count * HOP, 0)
    yield tail[early:]


@offline_kernel
def _add_tone(
    bank: Record, scratch: Record, envelopes: Floats, f0_hz: Floats, levels: Floats, out: Floats
) -> None:
    """From each frame to the next."""
    envelope, tick = np.empty(envelopes.shape[1], np.float32), np.empty(TICK, np.float32)
    for start in range(0, (len(f0_hz) - 1) * HOP, TICK):
        frame, mix = start // HOP, (start % HOP + TICK) / HOP
        for point in range(len(envelope)):
            before, after = envelopes[frame, point], envelopes[frame + 1, point]
            envelope[point] = before + np.float32(mix) * (after - before)
        pitch = f0_hz[frame] + mix * (f0_hz[frame + 1] - f0_hz[frame])
        level = levels[frame] + mix * (levels[frame + 1] - levels[frame])
        harmonic.set_target(bank, envelope, pitch, 1, float(RATE_HZ), scratch)
        harmonic.render(bank, pitch, level, float(RATE_HZ), scratch, tick)
        for n in range(TICK):
            out[start + n] += tick[n]


@offline_kernel
def _add_noise(bus: Record, envelopes: Floats, levels: Floats, out: Floats) -> None:
    """The bus hops once a frame."""
    for frame in range(len(levels)):
        noise.add_voice(bus, envelopes[frame], levels[frame], 0.0)
        noise.render(bus)
        for n in range(bus.length):
            out[frame * HOP + n] += bus.left[n]
