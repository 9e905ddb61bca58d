"""Voices on the degrees of a scale, which carry the singer's ornaments.

A degree is counted from the tonic through all octaves. The singer's degree changes once enough
evidence has built up for another (a CUSUM test): a leap gives that in 20 ms and a semitone in
0.1 s, while vibrato and wavering never do.
"""

import math

import numpy as np

from ...base.jit import Floats, Record, array, kernel
from ...models.tracking.resampler import HOP_S
from ...patches.parameters import HARMONY_STEPS
from ...patches.scales import DOWN, UP

VOICES = len(HARMONY_STEPS)
_DOUBT, _PROOF = 0.3, 0.08  # a share of the gap between two degrees, and semitone-seconds
_SCOOP_S, _SCOOP_PROOF = 0.12, 0.02  # a note's start is not yet its degree
_RETURN_S, _RETURN_PROOF = 1.0, 0.27  # going straight back is likelier an oscillation
_CENTRE_S = 0.3
_SLIDE_S = 0.012


class Harmony(Record):
    shifts: Floats = array(
        np.float64, VOICES
    )  # the result: semitones from the singer to each voice
    degree: int
    left: int  # the degree before
    way: int
    proof: float  # above 0 for a higher degree
    age_s: float  # of the note
    held_s: float  # on this degree
    off: float  # the singer's mean distance from it, which the voices leave out
    pitch: float  # of the degree, so that a change of key is noticed


@kernel
def _pitch(key: Record, degree: int) -> float:
    count = key.scale.count
    return key.tonic + 12 * (degree // count) + key.scale.degrees[degree % count]


@kernel
def _nearest(key: Record, pitch: float) -> int:
    degree = math.floor((pitch - key.tonic) / 12) * key.scale.count
    while _pitch(key, degree + 1) - pitch < pitch - _pitch(key, degree):
        degree += 1
    return degree


@kernel
def _walk(key: Record, degree: int, steps: int, way: int) -> int:
    """Count only the degrees that the scale has on this way."""
    for _ in range(abs(steps)):
        degree += 1 if steps > 0 else -1
        while not key.scale.ways[degree % key.scale.count] & way:
            degree += 1 if steps > 0 else -1
    return degree


@kernel
def _move(harmony: Record, degree: int) -> None:
    if degree != harmony.degree or not harmony.way:
        harmony.way = DOWN if degree < harmony.degree and harmony.way else UP
    harmony.left, harmony.degree = harmony.degree, degree
    harmony.proof = harmony.held_s = harmony.off = 0.0


@kernel
def step(harmony: Record, key: Record, pitch: float, begins: bool, values: Record) -> None:
    nearest = _nearest(key, pitch)
    if begins:
        _move(harmony, nearest)
        harmony.left, harmony.age_s = nearest, 0.0
    elif abs(_pitch(key, harmony.degree) - harmony.pitch) > 1e-6:
        harmony.degree = harmony.left = _nearest(key, harmony.pitch + harmony.off)
    elif _is_proven(harmony, key, pitch, nearest):
        _move(harmony, nearest)
    harmony.age_s += HOP_S
    harmony.held_s += HOP_S
    harmony.pitch = _pitch(key, harmony.degree)
    share = HOP_S / min(harmony.held_s + 0.5 * _CENTRE_S, _CENTRE_S)
    harmony.off += (pitch - harmony.pitch - harmony.off) * share
    for voice in range(VOICES):
        degree = _walk(key, harmony.degree, round(values.harmony_steps[voice]), harmony.way)
        shift = _pitch(key, degree) - harmony.pitch - harmony.off
        harmony.shifts[voice] += (shift - harmony.shifts[voice]) * (
            1 if begins else HOP_S / _SLIDE_S
        )


@kernel
def _is_proven(harmony: Record, key: Record, pitch: float, nearest: int) -> bool:
    here = _pitch(key, harmony.degree)
    side = 1 if harmony.proof > 0 or (harmony.proof == 0 and pitch > here) else -1
    rival = nearest if (nearest - harmony.degree) * side > 0 else harmony.degree + side
    there = _pitch(key, rival)
    gain = abs(pitch - here) - abs(pitch - there) - _DOUBT * min(abs(there - here), 2.5)
    harmony.proof = side * max(side * harmony.proof + gain * HOP_S, 0.0)
    needed = _PROOF
    if harmony.age_s < _SCOOP_S:
        needed = _SCOOP_PROOF
    elif rival == harmony.left and harmony.held_s < _RETURN_S and abs(rival - harmony.degree) == 1:
        needed = _RETURN_PROOF
    return rival == nearest and abs(harmony.proof) > needed
