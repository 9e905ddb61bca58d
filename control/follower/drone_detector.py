"""Finding the tonic of a tanpura or a shruti box that the microphone hears.

A drone is a harmonic series on its lowest note, which is Sa, and usually a second series on Pa, Ma
or Ni. Every such pair is scored against the steady partials: it gains for each harmonic that is
there and loses for each that is not. The pitch tracker only says which partials are the singer's.
"""

import math

import numpy as np

from ...base.jit import Floats, Record, array, kernel
from ...base.units import db_to_gain, gain_to_db, hz_to_midi, midi_to_hz
from ...models.tracking.resampler import HOP_S, Resampler
from . import steady_peaks, steady_spectrum
from .steady_peaks import Peaks, from_harmonic_hz
from .steady_spectrum import BIN_HZ, BINS, FRAME_HOPS, FRAMES, RANKING_HOPS, SteadySpectrum

FRAME_S = FRAME_HOPS * HOP_S  # the time from one result to the next
# The hops of a frame in which the peaks are listed, the search begins and the result is given.
_PEAKS_HOP, _SEARCH_HOP, _RESULT_HOP = RANKING_HOPS + 2, RANKING_HOPS + 3, FRAME_HOPS - 1
# The lowest note is searched for from 46 to 290 Hz, in steps of 4 cents.
_LOWEST_PITCH, _STEP_SEMITONES, _STEPS_PER_HOP = 30.0, 0.04, 29
# Each row is a tuning of the second series: its ratio to the lowest note, the number of its first
# harmonic that Sa shares, and a penalty for the rarer ones. Each may be a little out of tune.
_NI_SHARED = 8
_SECOND_SERIES = np.array(
    [
        (ratio * 2 ** (cents / 1200), shared, penalty)
        for ratio, shared, penalty, detunings in (
            (3 / 2, 2, 0, (0, -5, 5, -10, 10)),
            (4 / 3, 3, 3, (0, -5, 5, -10, 10)),
            (15 / 8, _NI_SHARED, 3, (0, 7, -7, 14, 21)),
        )
        for cents in detunings
    ]
)
_TOLERANCE_HZ, _TOLERANCE = 1.0, 0.002  # A harmonic is there within the sum of these.
# A partial that may be our own only breaks ties, and is never counted towards a drone.
_PRESENT_SCORE, _OWN_SCORE, _ABSENT_SCORE = 2.5, 0.5, -1.0
# These harmonics belong to the lowest note alone. Without two of them, the second series may be
# the lowest in truth, so each that is lacking has a penalty. They can be weak in a tanpura but not
# in a reed, so the penalty is doubled above the range of a tanpura's lowest string.
_TELLING_HARMONICS, _MIN_TELLING, _LACKING_PENALTY = (1, 5, 7, 11, 13), 2, 3.0
_MAX_LOW_STRING_HZ = 125.0
_MIN_SCORE, _MIN_PARTIALS, _MIN_UNSUNG_PARTIALS, _MIN_EXPLAINED = 10.0, 6, 3, 0.4
# The drone that has been heard is favoured, since a singer may hide the partials that decide it.
_HYSTERESIS_PER_S, _MAX_HYSTERESIS = 1.0, 7.0
_MIN_LEVEL_DB, _MAX_UNDER_SINGER_DB = -70.0, 36.0  # Anything fainter is the room's own sound.
_MAX_MOTOR_HZ, _MIN_MOTOR_PARTIALS = 90.0, 3
# A partial is the singer's if it lay within 60 cents of a sung harmonic for this much of the time.
_SUNG_TOLERANCE, _SUNG_FRACTION, _SUNG_STRIDE_HOPS = 0.035, 0.45, 16
_SUNG_COUNT = FRAMES * FRAME_HOPS // _SUNG_STRIDE_HOPS
_SAME_SEMITONES, _TONIC_SMOOTHING, _MAX_HEARD_S = 0.3, 0.3, 15.0
_LOWEST_TONIC = 46.5  # The tonic is given in the octave from 120 to 240 Hz, where singers have it.


class DroneDetector(Record):
    """The drone that is heard, and the state of the search for it."""

    has_result: bool  # whether the next five fields were brought up to date in this hop
    is_heard: bool
    tonic: float  # that of the last drone heard, as a MIDI number
    heard_s: float  # how long that drone has been heard
    hears_own_drone: bool  # whether the engine's own steady sound could be hiding one
    own_db: float  # the steady level of that sound at the microphone
    microphone: SteadySpectrum
    reference: SteadySpectrum
    scratch: steady_spectrum.Scratch
    found: Peaks
    sung_hz: Floats = array(np.float64, _SUNG_COUNT)  # a ring of the sung pitches, or 0
    hop_count: int
    best_score: float
    best_hz: float  # the lowest note
    best_second_hz: float  # or 0 if there is one series only


def prepare(detector: DroneDetector) -> None:
    """Set up a zeroed detector, on a control thread."""
    for spectrum in (detector.microphone, detector.reference):
        steady_spectrum.prepare(spectrum, detector.scratch)


@kernel
def listen_to_output(detector: DroneDetector, reference: Resampler) -> None:
    """Take what the loudspeakers play. If the microphone can hear them, call this at each hop."""
    hop = (detector.hop_count - 1) % FRAME_HOPS  # The two transforms fall in different hops.
    steady_spectrum.step(detector.reference, reference, hop, detector.scratch)


@kernel
def step(detector: DroneDetector, microphone: Resampler, pitch: float, singer_db: float) -> None:
    """Take one hop, with the sung pitch or 0, and the singer's peak level."""
    hop = detector.hop_count % FRAME_HOPS
    steady_spectrum.step(detector.microphone, microphone, hop, detector.scratch)
    sung_index = detector.hop_count // _SUNG_STRIDE_HOPS % _SUNG_COUNT
    detector.sung_hz[sung_index] = midi_to_hz(pitch) if pitch else 0.0
    detector.hop_count += 1
    detector.has_result = hop == _RESULT_HOP
    if hop == _PEAKS_HOP:
        steady_peaks.find(detector.found, detector.microphone, detector.reference)
        detector.best_score = 0.0
    elif detector.has_result:
        _report(detector, _drone_pitch(detector, singer_db))
    elif hop >= _SEARCH_HOP and detector.found.count >= _MIN_PARTIALS:
        first = (hop - _SEARCH_HOP) * _STEPS_PER_HOP
        for index in range(first, first + _STEPS_PER_HOP):
            _try_lowest_note(detector, midi_to_hz(_LOWEST_PITCH + index * _STEP_SEMITONES))


@kernel
def class_offset(pitch: float, other: float) -> float:
    """Return the semitones from `other` to the nearest octave of `pitch`, from -6 to 6."""
    return (pitch - other + 6) % 12 - 6


@kernel
def _peak_at(found: Peaks, hz: float) -> int:
    """Return the index of the peak at a frequency, or -1 if there is none."""
    index = found.nearest[min(int(hz / BIN_HZ + 0.5), BINS - 1)]
    return index if abs(found.peaks[index].hz - hz) < _TOLERANCE_HZ + _TOLERANCE * hz else -1


@kernel
def _series_score(found: Peaks, f0_hz: float, omit_every: int) -> float:
    """Score a harmonic series, up to the harmonic at which it scores best.

    Each harmonic whose number is a multiple of `omit_every` is left out, and none if that is 0.
    """
    score = best = 0.0
    for number in range(1, int((BINS - 1) * BIN_HZ / f0_hz) + 1):
        if not omit_every or number % omit_every:
            index = _peak_at(found, number * f0_hz)
            if index < 0:
                score += _ABSENT_SCORE
            else:
                peak = found.peaks[index]
                score += _OWN_SCORE if peak.is_own else _PRESENT_SCORE * peak.weight
                best = max(best, score)
    return best


@kernel
def _try_lowest_note(detector: DroneDetector, hz: float) -> None:
    """Score the drones on one lowest note, and keep the best so far.

    The even harmonics are scored apart, since the strings an octave up carry them further.
    """
    found, second_hz, second_score, lacking = detector.found, 0.0, _PRESENT_SCORE, _MIN_TELLING
    score = _series_score(found, hz, 2) + _series_score(found, 2 * hz, 0)
    for number in _TELLING_HARMONICS:
        lacking -= lacking > 0 and _peak_at(found, number * hz) >= 0
    penalty = _LACKING_PENALTY * lacking * (2 if hz > _MAX_LOW_STRING_HZ else 1)
    for row in range(len(_SECOND_SERIES) if score else 0):
        tried_hz, shared = hz * _SECOND_SERIES[row, 0], int(_SECOND_SERIES[row, 1])
        tried_score = _series_score(found, tried_hz, shared)
        if lacking and shared == _NI_SHARED:  # Otherwise any series could pass for a Ni.
            tried_score = min(tried_score, score)
        tried_score -= _SECOND_SERIES[row, 2] + penalty
        if tried_score > second_score:
            second_hz, second_score = tried_hz, tried_score
    score += second_score if second_hz else 0.0
    is_same = abs(class_offset(hz_to_midi(hz), detector.tonic)) < _SAME_SEMITONES
    if is_same and score >= _MIN_SCORE:
        score += min(_HYSTERESIS_PER_S * detector.heard_s, _MAX_HYSTERESIS)
    if score > detector.best_score:
        detector.best_score, detector.best_hz, detector.best_second_hz = score, hz, second_hz


@kernel
def _is_harmonic(hz: float, f0_hz: float) -> bool:
    """Return whether a frequency lies in the series on `f0_hz`, which may be 0 for none."""
    return f0_hz > 0 and from_harmonic_hz(hz, f0_hz) < _TOLERANCE_HZ + _TOLERANCE * hz


@kernel
def _was_sung(detector: DroneDetector, hz: float) -> bool:
    """Return whether a steady partial could be that of a long sung note."""
    count = 0
    for index in range(_SUNG_COUNT):
        sung_hz = detector.sung_hz[index]
        count += sung_hz > 0 and from_harmonic_hz(hz, sung_hz) < _SUNG_TOLERANCE * hz
    return count > _SUNG_FRACTION * _SUNG_COUNT


@kernel
def _drone_pitch(detector: DroneDetector, singer_db: float) -> float:
    """Return the lowest pitch of the best drone, or 0 if the evidence for it is too weak."""
    found, own, partials, unsung = detector.found, 0, 0, 0
    power = own_power = sum_hz = sum_numbers = explained = total = 0.0
    for index in range(found.count):
        peak = found.peaks[index]
        own += peak.is_own
        own_power += db_to_gain(peak.level_db) ** 2 * peak.is_own
        total += 0.0 if peak.is_own else peak.weight
        is_on_sa = _is_harmonic(peak.hz, detector.best_hz)
        if not peak.is_own and (is_on_sa or _is_harmonic(peak.hz, detector.best_second_hz)):
            partials += 1
            explained += peak.weight
            unsung += not _was_sung(detector, peak.hz)
            power += db_to_gain(peak.level_db) ** 2
        if is_on_sa and not peak.is_own:
            sum_hz += peak.hz
            sum_numbers += math.floor(peak.hz / detector.best_hz + 0.5)
    detector.hears_own_drone = own >= _MIN_PARTIALS
    detector.own_db = gain_to_db(math.sqrt(own_power) + 1e-9)
    is_complete = partials >= _MIN_PARTIALS and explained >= _MIN_EXPLAINED * total
    if not (is_complete and unsung >= _MIN_UNSUNG_PARTIALS and detector.best_score >= _MIN_SCORE):
        return 0.0
    if gain_to_db(math.sqrt(power)) < max(_MIN_LEVEL_DB, singer_db - _MAX_UNDER_SINGER_DB):
        return 0.0
    hz = sum_hz / sum_numbers if sum_numbers else detector.best_hz
    return 0.0 if not detector.best_second_hz and _is_motor(found, hz) else hz_to_midi(hz)


@kernel
def _is_motor(found: Peaks, f0_hz: float) -> bool:
    """Return whether a lone series is lower than a reed's and too constant for a string's."""
    plucked, constant = steady_peaks.count_plucked(found, f0_hz)
    constant_odd = constant - steady_peaks.count_plucked(found, 2 * f0_hz)[1]
    return f0_hz < _MAX_MOTOR_HZ and constant > plucked and constant_odd >= _MIN_MOTOR_PARTIALS


@kernel
def _report(detector: DroneDetector, pitch: float) -> None:
    """Bring the results up to date with one frame's drone, or with 0 for none."""
    offset = class_offset(pitch, detector.tonic)
    detector.is_heard = pitch > 0 and (abs(offset) < _SAME_SEMITONES or not detector.heard_s)
    if not detector.is_heard:  # Another drone wears this one down sooner than silence does.
        detector.heard_s = max(detector.heard_s * (0.5 if pitch else 1.0) - FRAME_S, 0.0)
    elif detector.heard_s:
        detector.heard_s = min(detector.heard_s + FRAME_S, _MAX_HEARD_S)
        detector.tonic += _TONIC_SMOOTHING * offset
    else:
        detector.tonic, detector.heard_s = _LOWEST_TONIC + (pitch - _LOWEST_TONIC) % 12, FRAME_S
