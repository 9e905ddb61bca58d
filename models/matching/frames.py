"""Short frames of a note, cut from a recording or rendered from FM patches.

Comparing a few frames is far quicker than rendering and comparing a whole note.
"""

from typing import cast

import numpy as np

from ...base.jit import Floats, Ints, Record, Records, array, new_record, nogil_kernel
from ...base.units import TICK
from ...voices import fm, fm_operators
from ..analysis import stft
from ..analysis.timing import RATE_HZ

FRAME_SIZE = 2048
_SETTLING_TICKS = 2  # These ticks are rendered before a frame, so that the filters settle.
_TICK_MS = 1000 * TICK / RATE_HZ


class _Renderer(Record):
    """One FM voice, and the memory that it needs to render outside the engine."""

    scratch: fm_operators.Scratch
    tick_samples: Floats = array(np.float32, TICK)
    voice: fm.FmVoice


def _start_ticks(times_s: Floats, size: int) -> Ints:
    """Return the first tick of each frame of `size` samples that is centred on one of the times."""
    return np.rint((times_s * RATE_HZ - size / 2) / TICK).astype(np.int64)


def from_sound(sound: Floats, times_s: Floats, size: int = FRAME_SIZE) -> Floats:
    """Return frames (times, size) of a sound at RATE_HZ, aligned as `render_patches` aligns."""
    return stft.frame(sound, TICK * _start_ticks(times_s, size), size)


def render_patches(
    settings: Floats,
    pitches: Floats | float,
    times_s: Floats,
    held_s: float,
    size: int = FRAME_SIZE,
) -> Floats:
    """Return frames (patches, times, size) of each patch's note, centred on `times_s`.

    Each row of `settings` holds the values of `fm.PARAMETER_NAMES`. The note has velocity 100 and
    a level of 1, and is released after `held_s`.
    """
    out = np.zeros((len(settings), len(times_s), size), np.float32)
    rows = np.ascontiguousarray(settings).view(fm.Settings.dtype)[:, 0]
    patches = cast(Records[fm.Settings], rows)
    pitches = np.zeros(len(patches)) + pitches
    start_ticks = _start_ticks(times_s, size)
    _render_all(new_record(_Renderer), patches, pitches, start_ticks, 1000.0 * held_s, out)
    return out


@nogil_kernel
def _render_all(
    renderer: _Renderer,
    patches: Records[fm.Settings],
    pitches: Floats,
    start_ticks: Ints,
    held_ms: float,
    out: Floats,
) -> None:
    """Render every frame of every patch into `out`. Each patch's noise has the same seed."""
    for patch in range(len(patches)):
        renderer.voice.note.pitch, renderer.voice.note.velocity = pitches[patch], 100.0
        renderer.voice.operators.random.state = np.uint64(0)
        for frame in range(len(start_ticks)):
            _render_frame(renderer, patches[patch], start_ticks[frame], held_ms, out[patch, frame])


@nogil_kernel
def _render_frame(
    renderer: _Renderer, settings: fm.Settings, start_tick: int, held_ms: float, out: Floats
) -> None:
    """Render one frame into `out`. The envelopes jump to its time, with no sound made before."""
    voice, scratch = renderer.voice, renderer.scratch
    first_tick = max(start_tick - _SETTLING_TICKS, 0)
    fm.retrigger(voice)
    voice.note.is_released, since_release_ms = False, first_tick * _TICK_MS - held_ms
    fm.advance_envelopes(voice, settings, min(first_tick * _TICK_MS, held_ms))
    voice.note.is_released = since_release_ms > 0
    fm.advance_envelopes(voice, settings, max(since_release_ms, 0.0))
    fm.start(voice, settings, _release_gain(settings, since_release_ms), float(RATE_HZ), scratch)
    for tick in range(first_tick, start_tick + len(out) // TICK):
        since_release_ms += _TICK_MS
        voice.note.is_released = since_release_ms > 0
        gain = _release_gain(settings, since_release_ms)
        fm.update_controls(voice, settings, gain, float(RATE_HZ), scratch)
        fm.render(voice, scratch, renderer.tick_samples)
        for n in range(TICK * (tick >= start_tick)):
            out[np.uint64((tick - start_tick) * TICK + n)] = renderer.tick_samples[n]


@nogil_kernel
def _release_gain(settings: fm.Settings, since_release_ms: float) -> float:
    """Return the note's gain, which is 1 until the release and falls 60 dB in the release time."""
    return 10 ** (-3 * since_release_ms / fm.release_ms(settings)) if since_release_ms > 0 else 1.0
