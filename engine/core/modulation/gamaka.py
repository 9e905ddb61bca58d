"""A note's pitch ornament: a named gamaka, or the part's own contour.

It starts on the audio thread, and advances on the note's render thread.
"""

from ....base.jit import Record, kernel
from ....patches.gamakas import CONTOUR, KAMPITAM, SHAPE_POINTS, SHAPES
from ....voices.dsp import rng
from . import curve, part_params, vibrato
from .param_values import ParamValues
from .part_params import Part

_SMOOTHING_S = 0.005  # A gamaka that starts within a held note may begin away from its pitch.
_DEPTH_IRREGULARITY = 0.3  # A kampitam aims at a pitch, so its depth varies less than a vibrato's.


class Gamaka(Record):
    """The state of one note's ornament."""

    semitones: float  # the present distance from the key
    age_s: float
    oscillator: vibrato.Vibrato  # drives a kampitam
    seen_count: int  # the part's `gamaka_count` when this ornament began


@kernel
def start(gamaka: Gamaka, part: Part, values: ParamValues, random: rng.Rng) -> None:
    """Begin the ornament of a new note, at its first value."""
    vibrato.start(gamaka.oscillator, 0.0, random)
    restart(gamaka, part)
    gamaka.semitones = _target_semitones(gamaka, part, values)


@kernel
def restart(gamaka: Gamaka, part: Part) -> None:
    """Begin the ornament again, within a note."""
    gamaka.seen_count, gamaka.age_s, gamaka.oscillator.turns = part.gamaka_count, 0.0, 0.0


@kernel
def step(gamaka: Gamaka, part: Part, values: ParamValues, tick_s: float) -> None:
    """Advance the ornament by one tick. It restarts whenever the parameter `gamaka` is set."""
    if gamaka.seen_count != part.gamaka_count:
        restart(gamaka, part)
    if values.gamaka or gamaka.semitones:
        gamaka.age_s += tick_s
        vibrato.step(gamaka.oscillator, 1000 * tick_s / values.gamaka_ms, values.irregularity)
        gap = _target_semitones(gamaka, part, values) - gamaka.semitones
        gamaka.semitones += gap * min(tick_s / _SMOOTHING_S, 1.0) if abs(gap) > 1e-6 else gap


@kernel
def _target_semitones(gamaka: Gamaka, part: Part, values: ParamValues) -> float:
    """Return the ornament's distance from the key at its present age, before smoothing."""
    shape = int(values.gamaka)
    if shape == CONTOUR:
        address = part.loaded[part_params.CONTOUR]
        return curve.read(curve.curve_at(address), gamaka.age_s, 0) if address else 0.0
    position, depth = SHAPE_POINTS * min(1000 * gamaka.age_s / values.gamaka_ms, 1.0), 1.0
    if shape == KAMPITAM:
        position = SHAPE_POINTS * gamaka.oscillator.turns
        depth = vibrato.depth_factor(gamaka.oscillator, _DEPTH_IRREGULARITY * values.irregularity)
    before, after = SHAPES[shape, int(position)], SHAPES[shape, int(position) + 1]
    return depth * values.gamaka_semitones * (before + (after - before) * (position % 1))
