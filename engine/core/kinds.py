"""The voice kinds, behind one interface: each has `start` and `render`, and those with work for
the decoder thread have `ask` and `take`.

Pitch, level and pan are the engine's care, and a kind fills in its own attack and release. When a
part's patch changes kind under a note, the old kind fades out as it last sounded, since its model
and settings are gone.
"""

import numpy as np

from ...voices.harmonic import TICK
from ...voices.jit import Floats, Record, kernel, record_dtype
from . import controls, echo, fm_voice, learned, spectral_voice

LEARNED, FM, SPECTRAL = range(3)
_CHANGE_S = 0.025

KIND = record_dtype(("now", np.int64), ("old", np.int64), ("old_share", np.float64))


@kernel
def of(part: Record) -> int:
    return (
        LEARNED
        if part.loaded[controls.MODEL]
        else SPECTRAL
        if part.loaded[controls.SPECTRA]
        else FM
    )


@kernel
def share(kind: Record, which: int) -> float:
    """Of a note's amplitude."""
    return (1 - kind.old_share) * (kind.now == which) + kind.old_share * (kind.old == which)


@kernel
def start(state: Record, voice: Record) -> None:
    part = state.parts[voice.part]
    voice.kind.now, voice.kind.old_share = of(part), 0.0
    if voice.kind.now == LEARNED:
        learned.start(voice, part, state.random, state.scratch)
    elif voice.kind.now == SPECTRAL:
        spectral_voice.start(state, voice)
    else:
        fm_voice.start(state, voice)


@kernel
def _render(state: Record, voice: Record, which: int, loudness: float, out: Floats) -> None:
    loudness *= share(voice.kind, which)
    if which == LEARNED:
        learned.render(voice.sound, voice.pitch.sounding, loudness, state.rate_hz, out)
    elif which == SPECTRAL:
        spectral_voice.render(state, voice, loudness, out)
    else:
        fm_voice.render(state, voice, loudness, of(state.parts[voice.part]) == FM, out)
        echo.send(state, voice)


@kernel
def render(state: Record, voice: Record, loudness: float) -> None:
    """The voice's next tick, into `state.tick`."""
    kind = voice.kind
    if not kind.old_share and kind.now != of(state.parts[voice.part]):
        kind.old = kind.now
        start(state, voice)
        kind.old_share = 1.0
    changing = kind.old_share > 0
    kind.old_share = max(kind.old_share - state.tick_s / _CHANGE_S, 0.0)
    _render(state, voice, kind.now, loudness, state.tick)
    if changing:
        _render(state, voice, kind.old, loudness, state.old_tick)
        for n in range(TICK):
            state.tick[n] += state.old_tick[n]


@kernel
def decodes(voice: Record, part: Record) -> bool:
    return voice.kind.now == of(part) != FM


@kernel
def ask(voice: Record, job: Record, part: Record, elapsed_s: float, ahead_s: float) -> None:
    if voice.kind.now == LEARNED:
        learned.ask(voice, job, part, elapsed_s, ahead_s)
    else:
        spectral_voice.ask(voice, job, part, elapsed_s, ahead_s)


@kernel
def take(voice: Record, job: Record, ticks: int) -> None:
    if job.source:
        spectral_voice.take(voice, job, ticks)
    else:
        learned.take(voice, job, ticks)
