"""The tonic and the scale: as they were set, or else the likeliest for what has been sung."""

import math

import numpy as np

from ...base.jit import Floats, Ints, Record, Records, array, kernel
from ...models.tracking.resampler import HOP_S
from ...patches import ragas, scales
from ...patches.scales import MAX_DEGREES
from . import note

KNOWN = tuple(scales.find(name) for name in scales.NAMED)
_COUNT = len(KNOWN)
# Ascent and descent are not heard apart, so of scales with the same degrees the plainest wins.
_LOG_PRIORS = {
    **dict.fromkeys(scales.WESTERN, -3.0),
    **dict.fromkeys(ragas.MELAKARTAS, -5.0),
    **dict.fromkeys(ragas.JANYAS, -6.5),
    "major": 0.0,
    "minor": -0.3,
}
_BINS = 120
_EVERY_HOPS = 64
_MEMORY_S = 60.0  # of singing
_SURE_S = 3.0
_NOTES_A_SECOND = 2.0  # turns time into independent observations
_BREATH_HOPS = 60
# Once a drone may sound, the tonic only creeps, by this much a decision, and only if it is off.
_RETUNE_SEMITONES, _IN_TUNE_SEMITONES = 0.015, 0.08
# How much likelier, as a logarithm, another scale or tonic must be to take over.
_SCALE_MARGIN, _TONIC_MARGIN = 1.0, 3.0
# The use of each degree that is in the scale, and of any that is not; and where phrases end.
_USE, _STRAY = np.array([2.2, 1, 1, 1.1, 1.1, 1, 1, 1.6, 1, 1, 1, 0.9]), 0.1
_ENDINGS = np.log(np.array([8.0, 1, 1.3, 2, 2, 1.3, 1, 3.5, 1, 1, 1, 1]))


class Scale(Record):
    degrees: Floats = array(np.float64, MAX_DEGREES)
    ways: Ints = array(np.int64, MAX_DEGREES)
    count: int
    log_use: Floats = array(np.float64, 12)
    log_prior: float


class Key(Record):
    tonic: float  # a MIDI number, or 0 before any singing
    scale: Scale
    sure: int  # of the tonic, enough to sound it
    found: int  # the last of `known` that was chosen
    known: Records[Scale] = array(Scale, _COUNT)
    time_s: Floats = array(np.float64, _BINS)  # spent on each pitch class, in steps of 10 cents
    ends: Floats = array(np.float64, _BINS)
    classes: Floats = array(
        np.float64, 2, 24
    )  # both of those by semitones above the tonic, twice over
    sung_s: float
    register: float
    last: note.Note
    rest: int
    hops: int


def prepare(key: Record) -> None:
    for packed, scale in zip(key["known"], KNOWN, strict=True):
        packed["count"] = count = len(scale.degrees)
        packed["degrees"][:count], packed["ways"][:count] = scale.degrees, scale.ways
        packed["log_prior"] = _LOG_PRIORS[scale.name]
    key["rest"] = _BREATH_HOPS
    _prepare(key)


@kernel
def _prepare(key: Record) -> None:
    for number in range(_COUNT):
        _expect(key.known[number])
    key.scale = key.known[0]


@kernel
def _expect(scale: Record) -> None:
    total = 0.0
    for step in range(12):
        scale.log_use[step] = _STRAY
    for index in range(scale.count):
        step = int(scale.degrees[index] + 0.5) % 12
        scale.log_use[step] = _USE[step]
    for step in range(12):
        total += scale.log_use[step]
    for step in range(12):
        scale.log_use[step] = math.log(scale.log_use[step] / total)


@kernel
def step(key: Record, reading: Record, values: Record) -> None:
    _hear(key, reading)
    if values.scale:
        key.scale.count = int(values.scale)
        for index in range(key.scale.count):
            key.scale.degrees[index] = values.degrees[index]
            key.scale.ways[index] = int(values.ways[index])
    else:
        key.scale = key.known[key.found]
    if values.tonic:
        key.tonic, key.sure = values.tonic, True
    elif not key.tonic:
        key.tonic = reading.pitch
    if reading.pitch or key.rest == _BREATH_HOPS - 1:
        key.hops += 1
        if key.hops % _EVERY_HOPS == 0 or key.hops == _EVERY_HOPS // 3 or not reading.pitch:
            _decide(key, values)


@kernel
def _bin(pitch: float) -> int:
    return int(pitch * (_BINS / 12) + 0.5) % _BINS


@kernel
def _hear(key: Record, reading: Record) -> None:
    if not reading.pitch:
        key.rest += 1
        if key.rest == _BREATH_HOPS - 1 and key.last.settled:
            key.ends[_bin(key.last.pitch)] += 1
        return
    if key.rest >= _BREATH_HOPS - 1:
        note.begin(key.last, reading.pitch)
    key.rest = 0
    note.hear(key.last, reading.pitch, reading.level_db)
    key.time_s[_bin(key.last.next_pitch)] += HOP_S * min(key.last.dwelt_s / 0.1, 1.0)
    key.sung_s += HOP_S
    key.register += (reading.pitch - key.register) * HOP_S / min(key.sung_s, _MEMORY_S)
    for index in range(_BINS):
        key.time_s[index] *= 1 - HOP_S / _MEMORY_S
        key.ends[index] *= 1 - HOP_S / _MEMORY_S


@kernel
def _retune(key: Record) -> None:
    """Move the tonic by under half a semitone, onto the grid that the singer's notes lie on."""
    sine = cosine = 0.0
    for index in range(_BINS):
        angle = 2 * math.pi * (index * (12 / _BINS) - key.tonic)
        sine += key.time_s[index] * math.sin(angle)
        cosine += key.time_s[index] * math.cos(angle)
    off = math.atan2(sine, cosine) / (2 * math.pi)
    if not key.sure:
        key.tonic += off
    elif abs(off) > _IN_TUNE_SEMITONES:
        key.tonic += math.copysign(_RETUNE_SEMITONES, off)


@kernel
def _sort_into_classes(key: Record) -> None:
    for step in range(24):
        key.classes[0, step] = key.classes[1, step] = 0
    for index in range(_BINS):
        step = math.floor(index * (12 / _BINS) - key.tonic + 0.5) % 12
        for twice in (step, step + 12):
            key.classes[0, twice] += key.time_s[index] * _NOTES_A_SECOND
            key.classes[1, twice] += key.ends[index]


@kernel
def _weigh(counts: Floats, shift: int, logs: Floats) -> float:
    total = 0.0
    for step in range(12):
        total += counts[np.uint64(shift + step)] * logs[step]
    return total


@kernel
def _decide(key: Record, values: Record) -> None:
    if not values.tonic:
        _retune(key)
    _sort_into_classes(key)
    _expect(key.scale)
    best, best_shift, best_number = -math.inf, 0, key.found
    for shift in range(1 if values.tonic else 12):
        endings = _weigh(key.classes[1], shift, _ENDINGS)
        endings -= (_TONIC_MARGIN if key.sure else 0.3) * (shift > 0)
        for number in range(1 if values.scale else _COUNT):
            scale = key.scale if values.scale else key.known[number]
            score = endings + _weigh(key.classes[0], shift, scale.log_use) + scale.log_prior
            score += _SCALE_MARGIN * (number == key.found and not shift and key.sure)
            if score > best:
                best, best_shift, best_number = score, shift, key.found if values.scale else number
    key.found = best_number
    if not values.tonic and (best_shift or not key.sure):
        lowest = max(key.register - 10, 43.0)  # the tonic lies low in a singer's range
        key.tonic = lowest + (key.tonic + best_shift - lowest) % 12
        key.sure = key.sure or key.sung_s > _SURE_S
