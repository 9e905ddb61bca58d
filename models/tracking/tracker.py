"""The tracker as a whole: samples in, and a reading every 4 ms."""

import math
from pathlib import Path

import numpy as np
import safetensors.numpy

from ...base.jit import (
    Floats,
    Record,
    array,
    kernel,
    new_record,
    nogil_kernel,
)
from . import candidate_rnn, features, resampler, spectra
from .nccf import CANDIDATES
from .resampler import HOP_S

WEIGHTS = Path(__file__).with_name("tracker.safetensors")
_LOWEST, _HIGHEST = 35.4, 89.6  # MIDI numbers: 65 to 1,400 Hz, and half a semitone to spare
_NEAR_SEMITONES = 1.5
_ENTER, _STAY, _LEAP = 0.75, 0.25, 0.85  # the confidence to start a note, to keep it, and to leap
_DOUBTFUL_HOPS = 3  # for which the last pitch stands while someone sings, but it is unclear what
_DARK_HZ, _BRIGHT_HZ = 400.0, 2_400.0
_BRIGHTEN_S = 0.04


class Reading(Record):
    pitch: float  # a MIDI number; 0 when nobody sings
    confidence: float
    level_db: float
    brightness: float  # from 0 to 1


class Tracker(Record):
    judge: candidate_rnn.Judge
    evidence: features.Evidence
    reading: Reading
    gate_db: float  # nothing quieter is sung
    chances: Floats = array(np.float64, CANDIDATES + 1)
    doubts: int


def prepare(tracker: Record, heard_rate_hz: float, played_rate_hz: float) -> None:
    features.prepare(tracker.evidence, heard_rate_hz, played_rate_hz)
    candidate_rnn.prepare(tracker.judge, safetensors.numpy.load_file(WEIGHTS))
    tracker.gate_db = tracker.reading.level_db = features.QUIETEST_DB


@kernel
def hear_played(tracker: Record, sample: float) -> None:
    """Tell it what goes to the loudspeakers."""
    resampler.take(tracker.evidence.played, sample)


@kernel
def hear(tracker: Record, sample: float) -> bool:
    """Take a sample from the microphone, and tell whether there is a new `reading`."""
    if not features.take(tracker.evidence, sample):
        return False
    candidate_rnn.weigh(tracker.judge, tracker.evidence)
    reading = tracker.reading
    reading.level_db = tracker.evidence.level_db
    _decide(tracker, _best(tracker))
    tracker.evidence.sung = reading.pitch
    if reading.pitch:
        brightness = _brightness(tracker.evidence.own)
        reading.brightness += (brightness - reading.brightness) * HOP_S / _BRIGHTEN_S
    return True


@kernel
def _best(tracker: Record) -> float:
    """Fill in `chances`, and return the likeliest pitch."""
    odds, chances, best, total = tracker.judge.odds, tracker.chances, 0, 0.0
    for number in range(CANDIDATES):
        best = number if odds[number] > odds[best] else best
    for number in range(CANDIDATES + 1):
        chances[number] = math.exp(odds[number] - max(odds[best], odds[CANDIDATES]))
        total += chances[number]
    for number in range(CANDIDATES + 1):
        chances[number] /= total
    return float(tracker.judge.pitches[best])


@kernel
def _decide(tracker: Record, pitch: float) -> None:
    reading = tracker.reading
    audible = reading.level_db > tracker.gate_db and not features.is_hum(tracker.evidence, pitch)
    reading.confidence = 0.0
    if audible and _LOWEST < pitch < _HIGHEST:
        for number in range(CANDIDATES):
            if abs(tracker.judge.pitches[number] - pitch) < _NEAR_SEMITONES:
                reading.confidence = min(reading.confidence + tracker.chances[number], 1.0)
    needed = _STAY if abs(pitch - reading.pitch) < _NEAR_SEMITONES else _LEAP
    if reading.confidence > (needed if reading.pitch else _ENTER):
        reading.pitch, tracker.doubts = pitch, 0
    else:
        tracker.doubts += 1
        sings = audible and 1 - tracker.chances[CANDIDATES] > _STAY
        reading.pitch *= sings and tracker.doubts <= _DOUBTFUL_HOPS


@kernel
def _brightness(spectrum: Floats) -> float:
    """The spectral centroid, on a logarithmic scale."""
    moment = total = spectra.TINY
    for k in range(spectra.BINS):
        moment, total = moment + k * spectrum[k], total + spectrum[k]
    octaves = math.log2(moment / total * spectra.BIN_HZ / _DARK_HZ)
    return min(max(octaves / math.log2(_BRIGHT_HZ / _DARK_HZ), 0.0), 1.0)


def pitches_to_hz(pitch: Floats) -> Floats:
    """Of readings' pitches, with 0 for none."""
    return np.where(pitch > 0, 440 * 2 ** ((pitch - 69) / 12), 0.0)


def track(sound: Floats, rate_hz: float) -> tuple[Floats, np.ndarray]:
    """The time in seconds at which each reading of a recording became known, and the readings."""
    tracker = new_record(Tracker)
    prepare(tracker, rate_hz, rate_hz)
    most = int(len(sound) / rate_hz / HOP_S) + 2
    samples, readings = np.zeros(most), np.zeros(most, Reading)
    count = _track(tracker, np.ascontiguousarray(sound, np.float32), samples, readings)
    return samples[:count] / rate_hz, readings[:count]


@nogil_kernel
def _track(tracker: Record, sound: Floats, samples: Floats, readings: np.ndarray) -> int:
    count = 0
    for n in range(len(sound)):
        if hear(tracker, float(sound[n])):
            samples[count], readings[count] = n + 1, tracker.reading
            count += 1
    return count
