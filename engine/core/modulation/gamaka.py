"""A note's ornament: a named gamaka, or the part's own contour."""

from ....base.jit import Record, kernel
from ....patches.gamakas import CONTOUR, KAMPITAM, SHAPE_POINTS, SHAPES
from . import curve, part_params, vibrato

_SETTLE_S = 0.005  # a gamaka that is called for in a held note may begin away from it
_SWING_IRREGULARITY = 0.3  # against a vibrato's: a kampitam aims at a pitch


class Gamaka(Record):
    semitones: float
    age_s: float
    swing: vibrato.Vibrato
    serial: int


@kernel
def _goal(gamaka: Record, part: Record, values: Record) -> float:
    kind = int(values.gamaka)
    if kind == CONTOUR:
        address = part.loaded[part_params.CONTOUR]
        return curve.read(curve.course_at(address), gamaka.age_s, 0) if address else 0.0
    place, depth = SHAPE_POINTS * min(1000 * gamaka.age_s / values.gamaka_ms, 1.0), 1.0
    if kind == KAMPITAM:
        place = SHAPE_POINTS * gamaka.swing.turns
        depth = vibrato.depth(gamaka.swing, _SWING_IRREGULARITY * values.irregularity)
    before, after = SHAPES[kind, int(place)], SHAPES[kind, int(place) + 1]
    return depth * values.gamaka_semitones * (before + (after - before) * (place % 1))


@kernel
def restart(gamaka: Record, part: Record) -> None:
    gamaka.serial, gamaka.age_s, gamaka.swing.turns = part.gamakas, 0.0, 0.0


@kernel
def start(gamaka: Record, part: Record, values: Record, random: Record) -> None:
    vibrato.start(gamaka.swing, 0.0, random)
    restart(gamaka, part)
    gamaka.semitones = _goal(gamaka, part, values)


@kernel
def step(gamaka: Record, part: Record, values: Record, tick_s: float) -> None:
    if gamaka.serial != part.gamakas:
        restart(gamaka, part)
    if values.gamaka or gamaka.semitones:
        gamaka.age_s += tick_s
        vibrato.step(gamaka.swing, 1000 * tick_s / values.gamaka_ms, values.irregularity)
        gap = _goal(gamaka, part, values) - gamaka.semitones
        gamaka.semitones += gap * min(tick_s / _SETTLE_S, 1.0) if abs(gap) > 1e-6 else gap
