"""The tonic and the scale: those that the user set, or else the likeliest for what was sung.

The estimate scores each tonic and scale against two histograms of pitch class: the time spent on
each, and the notes that ended phrases. In the parameters, a tonic or scale of 0 means `auto`.
"""

import math

import numpy as np

from ...base.jit import Floats, Ints, Record, Records, array, kernel
from ...engine.core.modulation.part_params import ParamValues
from ...models.tracking.resampler import HOP_S
from ...models.tracking.tracker import Reading
from ...patches import ragas, scales
from ...patches.scales import MAX_DEGREES
from . import stable_note

NAMED_SCALES = tuple(scales.find(name) for name in scales.NAMED)
_SCALE_COUNT = len(NAMED_SCALES)
# The histograms do not tell ascent from descent. Among scales with the same degrees, these priors
# therefore choose the plainest.
_LOG_PRIORS = {
    **dict.fromkeys(scales.WESTERN, -3.0),
    **dict.fromkeys(ragas.MELAKARTAS, -5.0),
    **dict.fromkeys(ragas.JANYAS, -6.5),
    "major": 0.0,
    "minor": -0.3,
}
_BINS = 120  # pitch classes in a histogram, in steps of 10 cents
_ESTIMATE_EVERY_HOPS = 64
_MEMORY_S = 60.0  # the time constant of the histograms, in seconds of singing
_MIN_SINGING_S = 3.0  # After this much singing, an estimated tonic counts as established.
_NOTES_PER_S = 2.0  # This rate turns time into a number of independent observations.
_PHRASE_GAP_HOPS = 60  # A rest this long ends a phrase.
# Once a drone may sound, the tonic is retuned only if it is off by more than the tolerance, and
# only by one small step in each estimate.
_RETUNE_STEP_SEMITONES, _TUNING_TOLERANCE_SEMITONES = 0.015, 0.08
# Another scale or tonic takes over only if its log-likelihood is higher by this much.
_SCALE_MARGIN, _TONIC_MARGIN = 1.0, 3.0
# These are relative weights by semitones above the tonic: of the time spent on a degree of the
# scale, of the time spent on any other semitone, and of a phrase's ending there.
_DEGREE_WEIGHTS = np.array([2.2, 1, 1, 1.1, 1.1, 1, 1, 1.6, 1, 1, 1, 0.9])
_OUT_OF_SCALE_WEIGHT = 0.1
_LOG_ENDING_WEIGHTS = np.log(np.array([8.0, 1, 1.3, 2, 2, 1.3, 1, 3.5, 1, 1, 1, 1]))


class Scale(Record):
    """A scale, as kernels read it."""

    degrees: Floats = array(np.float64, MAX_DEGREES)  # semitones above the tonic
    directions: Ints = array(np.int64, MAX_DEGREES)  # for each degree: UP, DOWN or their sum
    degree_count: int
    log_profile: Floats = array(np.float64, 12)  # the log-probability of singing each semitone
    log_prior: float


class Key(Record):
    """The present tonic and scale, and the statistics from which they are estimated."""

    tonic: float  # a MIDI number, or 0 before any singing
    scale: Scale
    is_established: bool  # whether the tonic is certain enough to be played
    scale_index: int  # the last estimate, among `named_scales`
    named_scales: Records[Scale] = array(Scale, _SCALE_COUNT)
    time_histogram_s: Floats = array(np.float64, _BINS)  # the time spent on each pitch class
    ending_histogram: Floats = array(np.float64, _BINS)  # the phrases that ended on each
    # These are the histograms as counts by semitones above the tonic. Each holds the octave twice,
    # so that any rotation is one run of 12.
    note_counts: Floats = array(np.float64, 24)
    ending_counts: Floats = array(np.float64, 24)
    singing_s: float  # the total time sung
    mean_pitch: float
    last_note: stable_note.StableNote
    rest_hops: int  # hops since the last pitch
    hop_count: int  # hops that had a pitch or ended a phrase


def prepare(key: Key) -> None:
    """Fill a zeroed record with the named scales, on a control thread."""
    for packed, scale in zip(key.named_scales, NAMED_SCALES, strict=True):
        packed.degree_count = count = len(scale.degrees)
        packed.degrees[:count], packed.directions[:count] = scale.degrees, scale.directions
        packed.log_prior = _LOG_PRIORS[scale.name]
    key.rest_hops = _PHRASE_GAP_HOPS
    _prepare_profiles(key)


@kernel
def _prepare_profiles(key: Key) -> None:
    """Compute each named scale's profile and start with the first scale, on a control thread."""
    for index in range(_SCALE_COUNT):
        _compute_profile(key.named_scales[index])
    key.scale = key.named_scales[0]


@kernel
def _compute_profile(scale: Scale) -> None:
    """Fill in a scale's `log_profile` from its degrees."""
    total = 0.0
    for semitone in range(12):
        scale.log_profile[semitone] = _OUT_OF_SCALE_WEIGHT
    for index in range(scale.degree_count):
        semitone = int(scale.degrees[index] + 0.5) % 12
        scale.log_profile[semitone] = _DEGREE_WEIGHTS[semitone]
    for semitone in range(12):
        total += scale.log_profile[semitone]
    for semitone in range(12):
        scale.log_profile[semitone] = math.log(scale.log_profile[semitone] / total)


@kernel
def step(key: Key, reading: Reading, params: ParamValues) -> None:
    """Take one reading, and bring `tonic` and `scale` up to date.

    The key is estimated once soon after the singing begins, then at regular intervals of singing,
    and at the end of each phrase.
    """
    _update_histograms(key, reading)
    if params.scale:  # The value is the number of degrees in the scale that the user set.
        key.scale.degree_count = int(params.scale)
        for index in range(key.scale.degree_count):
            key.scale.degrees[index] = params.degrees[index]
            key.scale.directions[index] = int(params.directions[index])
    else:
        key.scale = key.named_scales[key.scale_index]
    if params.tonic:
        key.tonic, key.is_established = params.tonic, True
    elif not key.tonic:
        key.tonic = reading.pitch
    if reading.pitch or key.rest_hops == _PHRASE_GAP_HOPS - 1:
        key.hop_count += 1
        is_first = key.hop_count == _ESTIMATE_EVERY_HOPS // 3
        if key.hop_count % _ESTIMATE_EVERY_HOPS == 0 or is_first or not reading.pitch:
            _estimate_key(key, params)


@kernel
def _pitch_class_bin(pitch: float) -> int:
    """Return the histogram bin of a pitch."""
    return int(pitch * (_BINS / 12) + 0.5) % _BINS


@kernel
def _update_histograms(key: Key, reading: Reading) -> None:
    """Add one reading to the histograms. They decay only while someone sings."""
    note = key.last_note
    if not reading.pitch:
        key.rest_hops += 1
        if key.rest_hops == _PHRASE_GAP_HOPS - 1 and note.is_settled:
            key.ending_histogram[_pitch_class_bin(note.pitch)] += 1
        return
    if key.rest_hops >= _PHRASE_GAP_HOPS - 1:
        stable_note.begin_phrase(note, reading.pitch)
    key.rest_hops = 0
    stable_note.update(note, reading.pitch, reading.level_db)
    weight = min(note.candidate_age_s / 0.1, 1.0)  # A pitch that is only passed counts little.
    key.time_histogram_s[_pitch_class_bin(note.candidate_pitch)] += HOP_S * weight
    key.singing_s += HOP_S
    key.mean_pitch += (reading.pitch - key.mean_pitch) * HOP_S / min(key.singing_s, _MEMORY_S)
    for index in range(_BINS):
        key.time_histogram_s[index] *= 1 - HOP_S / _MEMORY_S
        key.ending_histogram[index] *= 1 - HOP_S / _MEMORY_S


@kernel
def _retune_tonic(key: Key) -> None:
    """Move the tonic by under half a semitone, towards the singer's own grid of semitones.

    The grid's offset is the circular mean of the sung pitches, modulo one semitone.
    """
    sine = cosine = 0.0
    for index in range(_BINS):
        angle = 2 * math.pi * (index * (12 / _BINS) - key.tonic)
        sine += key.time_histogram_s[index] * math.sin(angle)
        cosine += key.time_histogram_s[index] * math.cos(angle)
    offset_semitones = math.atan2(sine, cosine) / (2 * math.pi)
    if not key.is_established:
        key.tonic += offset_semitones
    elif abs(offset_semitones) > _TUNING_TOLERANCE_SEMITONES:
        key.tonic += math.copysign(_RETUNE_STEP_SEMITONES, offset_semitones)


@kernel
def _count_by_semitone(key: Key) -> None:
    """Fill in `note_counts` and `ending_counts` from the histograms, for the present tonic."""
    for slot in range(24):
        key.note_counts[slot] = key.ending_counts[slot] = 0
    for index in range(_BINS):
        semitone = math.floor(index * (12 / _BINS) - key.tonic + 0.5) % 12
        for slot in (semitone, semitone + 12):
            key.note_counts[slot] += key.time_histogram_s[index] * _NOTES_PER_S
            key.ending_counts[slot] += key.ending_histogram[index]


@kernel
def _log_likelihood(counts: Floats, shift: int, log_weights: Floats) -> float:
    """Return the log-likelihood of the counts, were the tonic `shift` semitones higher."""
    total = 0.0
    for semitone in range(12):
        total += counts[np.uint64(shift + semitone)] * log_weights[semitone]
    return total


@kernel
def _estimate_key(key: Key, params: ParamValues) -> None:
    """Choose the likeliest tonic and scale. Whichever of them the user has set stays as it is."""
    if not params.tonic:
        _retune_tonic(key)
    _count_by_semitone(key)
    _compute_profile(key.scale)
    best_score, best_shift, best_index = -math.inf, 0, key.scale_index
    for shift in range(1 if params.tonic else 12):
        tonic_score = _log_likelihood(key.ending_counts, shift, _LOG_ENDING_WEIGHTS)
        tonic_score -= (_TONIC_MARGIN if key.is_established else 0.3) * (shift > 0)
        for index in range(1 if params.scale else _SCALE_COUNT):
            scale = key.scale if params.scale else key.named_scales[index]
            scale_score = _log_likelihood(key.note_counts, shift, scale.log_profile)
            score = tonic_score + scale_score + scale.log_prior
            score += _SCALE_MARGIN * (index == key.scale_index and not shift and key.is_established)
            if score > best_score:
                best_score, best_shift = score, shift
                best_index = key.scale_index if params.scale else index
    key.scale_index = best_index
    if not params.tonic and (best_shift or not key.is_established):
        lowest = max(key.mean_pitch - 10, 43.0)  # The tonic lies low in a singer's range.
        key.tonic = lowest + (key.tonic + best_shift - lowest) % 12
        key.is_established = key.is_established or key.singing_s > _MIN_SINGING_S
