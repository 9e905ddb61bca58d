"""Harmony voices, which lie on the degrees of a scale and carry the singer's ornaments.

A degree is counted from the tonic through all octaves. The singer's degree changes once enough
evidence has built up for another (a CUSUM test). A leap gives that evidence in 20 ms and a semitone
in 0.1 s, while vibrato and wavering never do.
"""

import math

import numpy as np

from ...base.jit import Floats, Record, array, kernel
from ...engine.core.modulation.part_params import ParamValues
from ...models.tracking.resampler import HOP_S
from ...patches.parameters import HARMONY_STEPS
from ...patches.scales import DOWN, UP
from .key import Key

VOICES = len(HARMONY_STEPS)
_CUSUM_DRIFT = 0.3  # the bias against a change, as a fraction of the gap between two degrees
_THRESHOLD = 0.08  # the evidence that changes the degree, in semitone-seconds
# A singer often scoops into a note, so its first degree is given up easily.
_ONSET_S, _ONSET_THRESHOLD = 0.12, 0.02
# A quick return to the last degree is more likely an oscillation, so it needs more evidence.
_RETURN_S, _RETURN_THRESHOLD = 1.0, 0.27
_DETUNE_AVERAGING_S = 0.3
_GLIDE_S = 0.012
# For each interval, how many semitones further a voice would go to avoid it as a substitute.
_DISSONANCES = np.array([0.0, 12, 6, 0, 0, 0, 6, 0, 0, 0, 6, 12])


class Harmony(Record):
    """The singer's degree of the scale, and the intervals of the voices that follow from it."""

    # The result is the distance from the singer to each voice.
    intervals_semitones: Floats = array(np.float64, VOICES)
    degree: int
    previous_degree: int
    direction: int  # UP or DOWN as the singer last moved, or 0 before the first note
    evidence: float  # the CUSUM statistic: above 0 for a higher degree, and below 0 for a lower
    note_age_s: float
    degree_age_s: float
    detune_semitones: float  # the singer's mean distance from the degree, which the voices omit
    degree_pitch: float  # kept so that a change of key is noticed


@kernel
def _degree_to_pitch(key: Key, degree: int) -> float:
    """Return the pitch of a degree, as a MIDI number."""
    count = key.scale.degree_count
    return key.tonic.pitch + 12 * (degree // count) + key.scale.degrees[degree % count]


@kernel
def _nearest_degree(key: Key, pitch: float) -> int:
    """Return the degree that lies nearest to a pitch."""
    degree = math.floor((pitch - key.tonic.pitch) / 12) * key.scale.degree_count
    while _degree_to_pitch(key, degree + 1) - pitch < pitch - _degree_to_pitch(key, degree):
        degree += 1
    return degree


@kernel
def _transpose_degree(key: Key, degree: int, steps: int, direction: int) -> int:
    """Return the degree `steps` away, counting only those of the ascent (UP) or descent (DOWN)."""
    for _ in range(abs(steps)):
        degree += 1 if steps > 0 else -1
        while not key.scale.directions[degree % key.scale.degree_count] & direction:
            degree += 1 if steps > 0 else -1
    return degree


@kernel
def _nearest_sung_interval(key: Key, pitch: float, wanted: int) -> int:
    """Return `wanted` if that interval from a pitch leads to a note that was sung.

    Otherwise return the nearest consonant interval that does, on the same side. An octave always
    does, so an estimated scale never brings in a note that the singer's raga may lack.
    """
    own, side = round(pitch - key.tonic.pitch), 1 if wanted > 0 else -1
    sung, best, best_cost = key.sung_semitones | 1 << own % 12, wanted, math.inf
    for size in range(max(abs(wanted) - 12, 1), abs(wanted) + 12):
        if sung >> (own + side * size) % 12 & 1:
            cost = abs(size - abs(wanted)) + _DISSONANCES[size % 12] * (size != abs(wanted))
            if cost < best_cost:
                best, best_cost = side * size, cost
    return best


@kernel
def _move_to_degree(harmony: Harmony, degree: int) -> None:
    """Make this the singer's degree, note the direction of the move, and clear the evidence."""
    if degree != harmony.degree or not harmony.direction:
        harmony.direction = DOWN if degree < harmony.degree and harmony.direction else UP
    harmony.previous_degree, harmony.degree = harmony.degree, degree
    harmony.evidence = harmony.degree_age_s = harmony.detune_semitones = 0.0


@kernel
def step(harmony: Harmony, key: Key, pitch: float, is_onset: bool, params: ParamValues) -> None:
    """Take one hop of the sung pitch, and update `intervals_semitones`.

    The intervals glide to their targets, except at a note's onset, where they jump.
    """
    nearest = _nearest_degree(key, pitch)
    if is_onset:
        _move_to_degree(harmony, nearest)
        harmony.previous_degree, harmony.note_age_s = nearest, 0.0
    elif abs(_degree_to_pitch(key, harmony.degree) - harmony.degree_pitch) > 1e-6:
        # The key has changed under a held note.
        mean_pitch = harmony.degree_pitch + harmony.detune_semitones
        harmony.degree = harmony.previous_degree = _nearest_degree(key, mean_pitch)
        harmony.detune_semitones = mean_pitch - _degree_to_pitch(key, harmony.degree)
    elif _detect_degree_change(harmony, key, pitch, nearest):
        _move_to_degree(harmony, nearest)
    harmony.note_age_s += HOP_S
    harmony.degree_age_s += HOP_S
    harmony.degree_pitch = _degree_to_pitch(key, harmony.degree)
    coefficient = HOP_S / min(harmony.degree_age_s + 0.5 * _DETUNE_AVERAGING_S, _DETUNE_AVERAGING_S)
    detune = pitch - harmony.degree_pitch
    harmony.detune_semitones += (detune - harmony.detune_semitones) * coefficient
    intervals = harmony.intervals_semitones
    for voice in range(VOICES):
        steps = round(params.harmony_steps[voice])
        degree = _transpose_degree(key, harmony.degree, steps, harmony.direction)
        target = _degree_to_pitch(key, degree) - harmony.degree_pitch
        if steps and not params.scale:
            target = _nearest_sung_interval(key, harmony.degree_pitch, round(target))
        target -= harmony.detune_semitones
        intervals[voice] += (target - intervals[voice]) * (1 if is_onset else HOP_S / _GLIDE_S)


@kernel
def _detect_degree_change(harmony: Harmony, key: Key, pitch: float, nearest: int) -> bool:
    """Add one hop to the evidence, and return whether the singer has moved to degree `nearest`."""
    held_pitch = _degree_to_pitch(key, harmony.degree)
    sign = 1 if harmony.evidence > 0 or (harmony.evidence == 0 and pitch > held_pitch) else -1
    rival = nearest if (nearest - harmony.degree) * sign > 0 else harmony.degree + sign
    rival_pitch = _degree_to_pitch(key, rival)
    drift = _CUSUM_DRIFT * min(abs(rival_pitch - held_pitch), 2.5)
    increment = abs(pitch - held_pitch) - abs(pitch - rival_pitch) - drift
    harmony.evidence = sign * max(sign * harmony.evidence + increment * HOP_S, 0.0)
    is_return = rival == harmony.previous_degree and abs(rival - harmony.degree) == 1
    threshold = _THRESHOLD
    if harmony.note_age_s < _ONSET_S:
        threshold = _ONSET_THRESHOLD
    elif is_return and harmony.degree_age_s < _RETURN_S:
        threshold = _RETURN_THRESHOLD
    return rival == nearest and abs(harmony.evidence) > threshold
