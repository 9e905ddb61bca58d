"""The voice kinds, behind one interface: each has `start` and `render`, and those with work for
the decoder thread have `ask` and `take`.

Pitch, level and pan are the engine's care, and a kind fills in its own attack and release. When a
part's patch changes kind under a note, the old kind fades out as it last sounded, since its model
and settings are gone.
"""

from ....base.jit import Floats, Record, kernel
from ....base.units import TICK
from ..modulation import part_params
from . import fm, learned, spectral

LEARNED, FM, SPECTRAL = range(3)
_CHANGE_S = 0.025


class Kind(Record):
    values: int
    old: int
    old_share: float


@kernel
def of(part: Record) -> int:
    if part.loaded[part_params.MODEL]:
        return LEARNED
    return SPECTRAL if part.loaded[part_params.SPECTRA] else FM


@kernel
def share(kind: Record, which: int) -> float:
    """Of a note's amplitude."""
    return (1 - kind.old_share) * (kind.values == which) + kind.old_share * (kind.old == which)


@kernel
def is_outdated(kind: Record, part: Record) -> bool:
    return not kind.old_share and kind.values != of(part)


@kernel
def start(state: Record, voice: Record, old_share: float) -> None:
    """Audio thread. `old_share` is 1 under a note that sounds, and else 0."""
    part, kind, tools = state.parts[voice.part], voice.kind, state.scratch[0]
    kind.old, kind.old_share, kind.values = kind.values, old_share, of(part)
    if kind.values == LEARNED:
        learned.start(voice, part, state.random, state.spare_job, tools.decoding)
    elif kind.values == SPECTRAL:
        spectral.start(state, voice, tools)
    else:
        fm.start(state, voice, tools.operators)


@kernel
def render(state: Record, voice: Record, loudness: float, tools: Record) -> None:
    """The voice's next tick, into `voice.tick`. It changes nothing but the voice and the tools."""
    kind, changing = voice.kind, voice.kind.old_share > 0
    kind.old_share, voice.delays = max(kind.old_share - state.tick_s / _CHANGE_S, 0.0), False
    for turn in range(2 if changing else 1):
        which, out = (kind.old, tools.old_tick) if turn else (kind.values, voice.tick)
        _render(state, voice, which, loudness * share(kind, which), tools, out)
    for n in range(TICK * changing):
        voice.tick[n] += tools.old_tick[n]


@kernel
def _render(
    state: Record, voice: Record, which: int, loudness: float, tools: Record, out: Floats
) -> None:
    if which == LEARNED:
        learned.render(
            voice.learned, voice.pitch.sounding, loudness, state.rate_hz, tools.bank, out
        )
    elif which == SPECTRAL:
        spectral.render(voice, loudness, state.rate_hz, tools.spectra, out)
    else:
        current = of(state.parts[voice.part]) == FM
        fm.render(voice, loudness, current, state.rate_hz, tools.operators, out)


@kernel
def decodes(voice: Record, part: Record) -> bool:
    return voice.kind.values == of(part) != FM


@kernel
def ask(voice: Record, job: Record, part: Record, elapsed_s: float, ahead_s: float) -> None:
    if voice.kind.values == LEARNED:
        learned.ask(voice, job, part, elapsed_s, ahead_s)
    else:
        spectral.ask(voice, job, part, elapsed_s, ahead_s)


@kernel
def take(voice: Record, job: Record, ticks: int) -> None:
    if job.source:
        spectral.take(voice, job, ticks)
    else:
        learned.take(voice, job, ticks)
