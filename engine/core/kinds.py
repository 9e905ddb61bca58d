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
from .system import call_back, place_of

LEARNED, FM, SPECTRAL = range(3)
_START, _RENDER = range(2)
_CHANGE_S = 0.025

KIND = record_dtype(
    ("now", np.int64),
    ("old", np.int64),
    ("old_share", np.float64),
    ("loudness", np.float64),
)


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
    call_back(state.kinds, place_of(voice), 0, _START, place_of(state))


@kernel
def render(state: Record, voice: Record, loudness: float) -> None:
    """The voice's next tick, into `state.tick`."""
    voice.kind.loudness = loudness
    call_back(state.kinds, place_of(voice), 0, _RENDER, place_of(state))


@kernel
def serve(state: Record, voice: Record, call: int) -> None:
    """The other end of those two. numba compiles a callee again into every caller above it, so
    the kinds sit behind a C function, which shortens the first start."""
    kind = voice.kind
    if call == _START or (not kind.old_share and kind.now != of(state.parts[voice.part])):
        kind.old, kind.old_share = kind.now, call != _START
        _start(state, voice)
    if call == _START:
        return
    changing = kind.old_share > 0
    kind.old_share = max(kind.old_share - state.tick_s / _CHANGE_S, 0.0)
    for turn in range(2 if changing else 1):
        which, out = (kind.old, state.old_tick) if turn else (kind.now, state.tick)
        _render(state, voice, which, kind.loudness, out)
    for n in range(TICK * changing):
        state.tick[n] += state.old_tick[n]


@kernel
def _start(state: Record, voice: Record) -> None:
    part = state.parts[voice.part]
    voice.kind.now = of(part)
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
