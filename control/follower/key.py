"""The tonic and the scale: those that the user set, or else the likeliest for what was sung.

The estimate scores each tonic and scale against histograms of pitch class: the time spent on
each, and the notes that ended phrases. A drone gives the tonic directly. In the parameters, a
tonic or scale of 0 means `auto`.
"""

import math

import numpy as np

from ...base.jit import Floats, Ints, Record, Records, array, kernel
from ...engine.core.modulation.part_params import ParamValues
from ...models.tracking.resampler import HOP_S
from ...models.tracking.tracker import Reading
from ...patches import hindustani, ragas, scales
from ...patches.scales import DOWN, MAX_DEGREES, UP
from . import stable_note, tonic
from .drone_detector import DroneDetector
from .tonic import Tonic

# The histograms do not tell ascent from descent. Among scales with the same degrees, these priors
# therefore choose the plainest.
_LOG_PRIORS = {
    **dict.fromkeys(scales.WESTERN, -3.0),
    **dict.fromkeys(ragas.MELAKARTAS, -5.0),
    **dict.fromkeys(ragas.JANYAS, -6.5),
    **dict.fromkeys(hindustani.THAATS | hindustani.RAGAS, -7.0),
    "major": 0.0,
    "minor": -0.3,
}
_BY_PRIOR = sorted(_LOG_PRIORS, key=lambda name: -_LOG_PRIORS[name])
_PLAINEST = {scale.degrees: scale for scale in map(scales.find, reversed(_BY_PRIOR))}
NAMED_SCALES = tuple(sorted(_PLAINEST.values(), key=lambda scale: _BY_PRIOR.index(scale.name)))
_SCALE_COUNT = len(NAMED_SCALES)
_BINS = 120  # pitch classes in a histogram, in steps of 10 cents
_ESTIMATE_EVERY_HOPS = 64
_SUNG_NOTES_EVERY_HOPS = 8  # A harmony is out of tune on a new note until the scale has it.
_MEMORY_S = 60.0  # the time constant of the histograms, in seconds of singing
_MIN_SINGING_S = 3.0  # After this much singing, an estimated tonic counts as established.
_NOTES_PER_S = 2.0  # This rate turns time into a number of independent observations.
_PHRASE_GAP_HOPS = 60  # A rest this long ends a phrase.
_ECHO_MARGIN_DB = 10.0  # A drone rises this far above its steady level.
_SCALE_MARGIN = 1.0  # Another scale takes over only if its log-likelihood is higher by this much.
_MIN_GRID_STRENGTH = 0.15  # Singing that keeps less to a grid of semitones cannot retune the tonic.
_TONIC_OCTAVE_RANGE = (43.0, 60.0)  # The octave that holds an estimated tonic starts within these.
# A semitone counts as sung after this time, and while it has this fraction of all the singing.
# Outside the estimated scale it also needs this fraction of each neighbour's time, since slides
# and gamakas pass through it.
_MIN_NOTE_S, _MIN_NOTE_FRACTION, _MIN_NEIGHBOUR_FRACTION = 0.12, 0.025, 0.5
_IN_TUNE_SEMITONES = 0.35  # The time at a pitch counts less the further off it is, up to this.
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
    semitones: int  # a bit for each degree of a named scale


class Key(Record):
    """The present tonic and scale, and the statistics from which they are estimated."""

    tonic: Tonic
    scale: Scale  # If it is estimated, it also has any other semitones that were sung.
    sung_semitones: int  # a bit for each semitone above the tonic that was sung
    scale_index: int  # the last estimate, among `named_scales`
    named_scales: Records[Scale] = array(Scale, _SCALE_COUNT)
    time_histogram_s: Floats = array(np.float64, _BINS)  # the time spent on each pitch class
    # The same, with less smoothing. It tells notes a semitone apart from the slide between them.
    fine_histogram_s: Floats = array(np.float64, _BINS)
    ending_histogram: Floats = array(np.float64, _BINS)  # the phrases that ended on each
    # These are the histograms as counts by semitones above the tonic. Each holds the octave twice,
    # so that any rotation is one run of 12.
    note_counts: Floats = array(np.float64, 24)
    ending_counts: Floats = array(np.float64, 24)
    in_tune_s: Floats = array(np.float64, 12)  # the time spent close to each of those semitones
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
        packed.semitones = sum(1 << round(degree) for degree in scale.degrees)
    key.rest_hops = _PHRASE_GAP_HOPS
    _prepare_profiles(key)


@kernel
def _prepare_profiles(key: Key) -> None:
    """Compute each named scale's profile, on a control thread."""
    for index in range(_SCALE_COUNT):
        _compute_profile(key.named_scales[index])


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
def step(key: Key, reading: Reading, drone: DroneDetector, params: ParamValues) -> None:
    """Take one reading, and bring `tonic` and `scale` up to date.

    The key is estimated once soon after the singing begins, then at regular intervals of singing,
    at the end of each phrase, and when the user or a drone changes the tonic.
    """
    # The tracker may take our own drone for the singer, and that must not count for its tonic.
    is_echo = drone.hears_own_drone != 0 and reading.level_db < drone.own_db + _ECHO_MARGIN_DB
    pitch = 0.0 if is_echo and params.drone and key.tonic.is_established else reading.pitch
    _update_histograms(key, pitch, reading.level_db)
    _set_scale(key, params)
    is_due = False
    if params.tonic:
        is_due = key.tonic.pitch != params.tonic
        key.tonic.pitch, key.tonic.is_established = params.tonic, True
        key.tonic.age_s = key.tonic.drone_memory_s = 0.0
    else:
        key.tonic.pitch = key.tonic.pitch or pitch
        is_due = drone.has_result != 0 and tonic.follow_drone(key.tonic, drone)
    if pitch or key.rest_hops == _PHRASE_GAP_HOPS - 1:
        key.hop_count += 1
        is_first = key.hop_count == _ESTIMATE_EVERY_HOPS // 3
        is_due |= key.hop_count % _ESTIMATE_EVERY_HOPS == 0 or is_first or not pitch
    if is_due:
        _estimate_key(key, params)
        _find_sung_semitones(key)
        _set_scale(key, params)
        # A drone that has just been noticed is worth waiting for.
        key.tonic.is_established |= key.singing_s > _MIN_SINGING_S and not drone.is_heard
    elif pitch and key.hop_count % _SUNG_NOTES_EVERY_HOPS == 0:
        _find_sung_semitones(key)
        _set_scale(key, params)


@kernel
def _set_scale(key: Key, params: ParamValues) -> None:
    """Copy the user's scale, or else the estimated one with the other semitones that were sung."""
    scale, named = key.scale, key.named_scales[key.scale_index]
    if params.scale:  # The value is the number of degrees in the scale that the user set.
        scale.degree_count = int(params.scale)
        for index in range(scale.degree_count):
            scale.degrees[index] = params.degrees[index]
            scale.directions[index] = int(params.directions[index])
        return
    scale.degree_count = named_count = 0
    for semitone in range(12):
        is_named = named.semitones >> semitone & 1
        if is_named or key.sung_semitones >> semitone & 1:
            scale.degrees[scale.degree_count] = semitone
            directions = named.directions[named_count] if is_named else UP + DOWN
            scale.directions[scale.degree_count] = directions
            scale.degree_count += 1
            named_count += is_named


@kernel
def _pitch_class_bin(pitch: float) -> int:
    """Return the histogram bin of a pitch."""
    return int(pitch * (_BINS / 12) + 0.5) % _BINS


@kernel
def _update_histograms(key: Key, pitch: float, level_db: float) -> None:
    """Add one hop, with a pitch or 0, to the histograms. They decay only while someone sings."""
    note = key.last_note
    if not pitch:
        key.rest_hops += 1
        if key.rest_hops == _PHRASE_GAP_HOPS - 1 and note.is_settled:
            key.ending_histogram[_pitch_class_bin(note.pitch)] += 1
        return
    if key.rest_hops >= _PHRASE_GAP_HOPS - 1:
        stable_note.begin_phrase(note, pitch)
    key.rest_hops = 0
    stable_note.update(note, pitch, level_db)
    weight = min(note.candidate_age_s / 0.1, 1.0)  # A pitch that is only passed counts little.
    key.time_histogram_s[_pitch_class_bin(note.candidate_pitch)] += HOP_S * weight
    key.fine_histogram_s[_pitch_class_bin(note.smoothed_pitch)] += HOP_S * weight
    key.singing_s += HOP_S
    key.tonic.age_s += HOP_S * key.tonic.is_established
    key.mean_pitch += (pitch - key.mean_pitch) * HOP_S / min(key.singing_s, _MEMORY_S)
    for index in range(_BINS):
        key.time_histogram_s[index] *= 1 - HOP_S / _MEMORY_S
        key.fine_histogram_s[index] *= 1 - HOP_S / _MEMORY_S
        key.ending_histogram[index] *= 1 - HOP_S / _MEMORY_S


@kernel
def _retune_tonic(key: Key) -> None:
    """Move the tonic by under half a semitone, towards the singer's own grid of semitones.

    The grid's offset is the circular mean of the sung pitches, modulo one semitone.
    """
    sine = cosine = total_s = 0.0
    for index in range(_BINS):
        angle = 2 * math.pi * (index * (12 / _BINS) - key.tonic.pitch)
        sine += key.time_histogram_s[index] * math.sin(angle)
        cosine += key.time_histogram_s[index] * math.cos(angle)
        total_s += key.time_histogram_s[index]
    if math.hypot(sine, cosine) > _MIN_GRID_STRENGTH * total_s or not key.tonic.is_established:
        tonic.retune(key.tonic, math.atan2(sine, cosine) / (2 * math.pi))


@kernel
def _count_by_semitone(key: Key) -> None:
    """Fill in `note_counts` and `ending_counts` from the histograms, for the present tonic."""
    for slot in range(24):
        key.note_counts[slot] = key.ending_counts[slot] = 0
    for index in range(_BINS):
        semitone = math.floor(index * (12 / _BINS) - key.tonic.pitch + 0.5) % 12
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
def _best_scale(key: Key, shift: int, params: ParamValues) -> tuple[float, int]:
    """Return the score and the index of the likeliest scale on a tonic `shift` semitones higher."""
    best_score, best_index = -math.inf, key.scale_index
    for index in range(1 if params.scale else _SCALE_COUNT):
        scale = key.scale if params.scale else key.named_scales[index]
        score = _log_likelihood(key.note_counts, shift, scale.log_profile) + scale.log_prior
        is_present = index == key.scale_index and not shift and key.tonic.is_established != 0
        score += _SCALE_MARGIN * is_present
        if score > best_score:
            best_score, best_index = score, key.scale_index if params.scale else index
    return best_score + _log_likelihood(key.ending_counts, shift, _LOG_ENDING_WEIGHTS), best_index


@kernel
def _estimate_key(key: Key, params: ParamValues) -> None:
    """Choose the likeliest scale, and the likeliest tonic unless the user or a drone gives it."""
    is_free = not (params.tonic or key.tonic.drone_memory_s)
    if is_free:
        _retune_tonic(key)
    _count_by_semitone(key)
    _compute_profile(key.scale)
    present_score, key.scale_index = _best_scale(key, 0, params)
    if not is_free:
        return
    rival_score, rival_shift, rival_index = -math.inf, 0, 0
    for shift in range(1, 12):
        score, index = _best_scale(key, shift, params)
        if score > rival_score:
            rival_score, rival_shift, rival_index = score, shift, index
    moves = tonic.yields_to_rival(key.tonic, rival_score - present_score)
    if moves or not key.tonic.is_established:
        # The tonic lies low in a singer's range.
        lowest = min(max(key.mean_pitch - 10, _TONIC_OCTAVE_RANGE[0]), _TONIC_OCTAVE_RANGE[1])
        key.tonic.pitch = lowest + (key.tonic.pitch + rival_shift * moves - lowest) % 12
        key.scale_index = rival_index if moves else key.scale_index
        _count_by_semitone(key)


@kernel
def _find_sung_semitones(key: Key) -> None:
    """Set `sung_semitones` from the histogram, for the present tonic and scale."""
    times_s, named, total_s = key.in_tune_s, key.named_scales[key.scale_index], 0.0
    for semitone in range(12):
        times_s[semitone] = 0
    for index in range(_BINS):
        semitones = index * (12 / _BINS) - key.tonic.pitch
        nearest = math.floor(semitones + 0.5)
        weight = max(1 - abs(semitones - nearest) / _IN_TUNE_SEMITONES, 0.0)
        times_s[nearest % 12] += weight * key.fine_histogram_s[index]
        total_s += weight * key.fine_histogram_s[index]
    key.sung_semitones = 0
    for semitone in range(12):
        needed_s = max(_MIN_NOTE_S, _MIN_NOTE_FRACTION * total_s)
        if not named.semitones >> semitone & 1:
            neighbour_s = max(times_s[(semitone + 1) % 12], times_s[(semitone - 1) % 12])
            needed_s = max(needed_s, _MIN_NEIGHBOUR_FRACTION * neighbour_s)
        key.sung_semitones |= (times_s[semitone] > needed_s) << semitone
