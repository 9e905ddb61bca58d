"""A few frames of a note. A patch is judged on these, which is far quicker than playing it."""

import numpy as np

from ...base.jit import Floats, Record, array, new_record, nogil_kernel
from ...base.units import TICK
from ...voices import fm, fm_operators
from ..analysis.timing import RATE_HZ

SIZE = 2048
_SETTLING_TICKS = 2  # for the filters
_TICK_MS = 1000 * TICK / RATE_HZ


class _Bench(Record):
    scratch: fm_operators.Scratch
    tick: Floats = array(np.float32, TICK)
    fm: fm.FmVoice


def _starts(times_s: Floats, size: int) -> np.ndarray:
    """The first tick of the frames that are centred on these times."""
    return np.rint((times_s * RATE_HZ - size / 2) / TICK).astype(np.int64)


def from_sound(sound: Floats, times_s: Floats, size: int = SIZE) -> Floats:
    """(times, size)."""
    padded = np.pad(sound, (size, 2 * size))
    return padded[size + TICK * _starts(times_s, size)[:, None] + np.arange(size)]


def render_patches(
    settings: Floats, pitches: Floats | float, times_s: Floats, held_s: float, size: int = SIZE
) -> Floats:
    """(patches, times, size), at velocity 100 and a level of 1."""
    out = np.zeros((len(settings), len(times_s), size), np.float32)
    rows = np.ascontiguousarray(settings).view(fm.Settings.dtype)[:, 0]
    pitches = np.zeros(len(rows)) + pitches
    _render(new_record(_Bench), rows, pitches, _starts(times_s, size), 1000.0 * held_s, out)
    return out


@nogil_kernel
def _render(
    bench: Record, rows: Record, pitches: Floats, starts: Floats, held_ms: float, out: Floats
) -> None:
    for patch in range(len(rows)):
        bench.fm.note.pitch, bench.fm.note.velocity = pitches[patch], 100.0
        bench.fm.operators.random.state = 0
        for frame in range(len(starts)):
            _render_frame(bench, rows[patch], starts[frame], held_ms, out[patch, frame])


@nogil_kernel
def _render_frame(bench: Record, settings: Record, start: int, held_ms: float, out: Floats) -> None:
    voice, first = bench.fm, max(start - _SETTLING_TICKS, 0)
    fm.retrigger(voice)
    voice.note.released, released_ms = False, first * _TICK_MS - held_ms
    fm.advance_envelopes(voice, settings, min(first * _TICK_MS, held_ms))
    voice.note.released = released_ms > 0
    fm.advance_envelopes(voice, settings, max(released_ms, 0.0))
    fm.start(voice, settings, _level(settings, released_ms), float(RATE_HZ), bench.scratch)
    for tick in range(first, start + len(out) // TICK):
        released_ms += _TICK_MS
        voice.note.released = released_ms > 0
        fm.update_controls(
            voice, settings, _level(settings, released_ms), float(RATE_HZ), bench.scratch
        )
        fm.render(voice, bench.scratch, bench.tick)
        for n in range(TICK * (tick >= start)):
            out[np.uint64((tick - start) * TICK + n)] = bench.tick[n]


@nogil_kernel
def _level(settings: Record, released_ms: float) -> float:
    return 10 ** (-3 * released_ms / fm.release_ms(settings)) if released_ms > 0 else 1.0


def powers(frames: Floats) -> Floats:
    """Power spectra along the last axis, under a Hann window."""
    window = np.hanning(frames.shape[-1] + 1)[:-1].astype(np.float32)
    # Unless it is asked to scale, NumPy transforms in float64.
    spectra = np.fft.rfft(frames * window, norm="forward").astype(np.complex64, copy=False)
    return spectra.real**2 + spectra.imag**2
