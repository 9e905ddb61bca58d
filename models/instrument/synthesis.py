"""Offline synthesis of analysis frames, with the same kernels as the engine's voices."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...base.jit import Floats, new_record, offline_kernel
from ...base.units import TICK, db_to_gain
from ...voices import harmonic, noise
from ..analysis import cepstrum
from ..analysis.frames import Frames
from ..analysis.timing import HOP, RATE_HZ


def synthesise(chunks: Iterable[Frames], seed: int, noise_gain: float = 1.0) -> Iterator[Floats]:
    """Yield mono blocks at the analysis rate, for consecutive chunks of frames.

    Frame n is centred on sample n * HOP of the output, which runs on a little past the last frame.
    """
    bank, scratch = new_record(harmonic.Bank), new_record(harmonic.Scratch)
    noise_bus = new_record(noise.NoiseBus)
    harmonic.prepare(scratch)
    noise.prepare(noise_bus, RATE_HZ, seed)
    # A frame's noise window is centred on the frame. So the buffer starts half a window before the
    # first frame, and that many samples are dropped from the start of the output.
    half_window = samples_to_drop = int(noise_bus.length) // 2
    overlap: Floats = np.zeros(2 * half_window, np.float32)
    last_tone_frame: list[Floats] | None = None
    for frames in chunks:
        levels, length = db_to_gain(frames.loudness_db), len(frames.f0_hz) * HOP
        out = np.pad(overlap, (0, length))
        _add_noise(noise_bus, cepstrum.to_amplitudes(frames.noise), levels * noise_gain, out)

        harmonic_levels = levels * np.sqrt(frames.harmonic_fraction)
        tone = cepstrum.to_amplitudes(frames.harmonic), frames.f0_hz, harmonic_levels
        if last_tone_frame is None:
            harmonic.start(bank, frames.f0_hz[0], 0.0)
            last_tone_frame = [values[:1] for values in tone]
        # The tone ramps from the previous chunk's last frame, so it starts one hop early.
        envelopes, f0_hz, tone_levels = map(np.concatenate, zip(last_tone_frame, tone, strict=True))
        _add_tone(bank, scratch, envelopes, f0_hz, tone_levels, out[half_window - HOP :])

        last_tone_frame, overlap = [values[-1:] for values in tone], out[length:]
        yield out[samples_to_drop:length]
        samples_to_drop = max(samples_to_drop - length, 0)
    yield overlap[samples_to_drop:]


@offline_kernel
def _add_tone(
    bank: harmonic.Bank,
    scratch: harmonic.Scratch,
    envelopes: Floats,
    f0_hz: Floats,
    levels: Floats,
    out: Floats,
) -> None:
    """Add the harmonics to `out`, ramping from each frame to the next over HOP samples.

    `envelopes` is (frames, POINTS) of amplitudes. `f0_hz` and the RMS `levels` are (frames,).
    """
    envelope, tick = np.empty(envelopes.shape[1], np.float32), np.empty(TICK, np.float32)
    for start in range(0, (len(f0_hz) - 1) * HOP, TICK):
        frame, mix = start // HOP, (start % HOP + TICK) / HOP
        for point in range(len(envelope)):
            before, after = envelopes[frame, point], envelopes[frame + 1, point]
            envelope[point] = before + np.float32(mix) * (after - before)
        tick_f0_hz = f0_hz[frame] + mix * (f0_hz[frame + 1] - f0_hz[frame])
        level = levels[frame] + mix * (levels[frame + 1] - levels[frame])
        harmonic.set_target(bank, envelope, tick_f0_hz, 1, float(RATE_HZ), scratch)
        harmonic.render(bank, tick_f0_hz, level, float(RATE_HZ), scratch, tick)
        for n in range(TICK):
            out[start + n] += tick[n]


@offline_kernel
def _add_noise(bus: noise.NoiseBus, envelopes: Floats, levels: Floats, out: Floats) -> None:
    """Overlap-add a window of noise for each frame. At the analysis rate, the bus's hop is HOP."""
    for frame in range(len(levels)):
        noise.add_voice(bus.sums, envelopes[frame], levels[frame], 0.0)
        noise.render(bus)
        for n in range(bus.length):
            out[frame * HOP + n] += bus.left[n]
