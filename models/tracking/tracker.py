"""The whole pitch tracker, which takes samples and gives a reading every 4 ms."""

import math
from pathlib import Path

import numpy as np
import safetensors.numpy

from ...base.jit import Floats, Record, array, kernel, new_record, nogil_kernel
from ...base.units import midi_to_hz
from . import candidate_rnn, features, front_end, resampler, spectra
from .nccf import CANDIDATES
from .resampler import HOP_S

WEIGHTS_PATH = Path(__file__).with_name("tracker.safetensors")
_MIN_PITCH, _MAX_PITCH = 26.8, 103.9  # 40 to 3,200 Hz, with half a semitone to spare
_SAME_NOTE_SEMITONES = 1.5
# These are the confidences needed to start a note, to keep it, and to leap to another.
_ONSET_CONFIDENCE, _SUSTAIN_CONFIDENCE, _LEAP_CONFIDENCE = 0.65, 0.25, 0.7
_MAX_ECHO_HOPS = 50  # Then what seems to be echo gets no pitch, lest the accompanist follow itself.
_MAX_UNCERTAIN_HOPS = 3  # how long the last pitch is held while someone sings an unclear one
_STARTING_HOPS = 5  # The first 20 ms get no pitch, because the filters ring as the input starts.
_DARK_HZ, _BRIGHT_HZ = 400.0, 2_400.0  # the spectral centroids at a brightness of 0 and of 1
_BRIGHTNESS_SMOOTHING_S = 0.04


class Reading(Record):
    """What the tracker reports of one hop."""

    pitch: float  # a MIDI number, or 0 when nobody sings
    confidence: float  # from 0 to 1
    level_db: float  # the RMS level of the last 20 ms
    brightness: float  # from 0 to 1


class Tracker(Record):
    """All of the tracker's state."""

    rnn: candidate_rnn.CandidateRnn
    front_end: front_end.FrontEnd
    features: features.Features
    reading: Reading  # the latest result
    gate_db: float  # Quieter input is never given a pitch.
    probabilities: Floats = array(np.float64, CANDIDATES + 1)  # The last one is that of no pitch.
    uncertain_hops: int  # hops since a pitch was last accepted
    echo_hops: int  # hops for which the input has seemed to be nothing but echo


def prepare(tracker: Tracker, microphone_rate_hz: float, reference_rate_hz: float) -> None:
    """Set up a zeroed tracker for inputs at these sample rates, and load the network's weights."""
    front_end.prepare(tracker.front_end, microphone_rate_hz, reference_rate_hz)
    candidate_rnn.prepare(tracker.rnn, safetensors.numpy.load_file(WEIGHTS_PATH))
    tracker.gate_db = tracker.reading.level_db = front_end.MIN_LEVEL_DB


@kernel
def push_reference(tracker: Tracker, sample: float) -> None:
    """Take a sample of what goes to the loudspeakers, so that its echo can be discounted."""
    resampler.push_sample(tracker.front_end.reference, sample)


@kernel
def push_sample(tracker: Tracker, sample: float) -> bool:
    """Take a sample from the microphone, and return whether there is a new `reading`."""
    if not front_end.push_sample(tracker.front_end, sample):
        return False
    features.compute(tracker.front_end, tracker.features)
    candidate_rnn.step(tracker.rnn, tracker.features)
    reading = tracker.reading
    reading.level_db = tracker.front_end.level_db
    _decide_pitch(tracker, _likeliest_pitch(tracker))
    tracker.front_end.tracked_pitch = reading.pitch
    if reading.pitch:
        brightness = _brightness(tracker.front_end.clean_spectrum)
        reading.brightness += (brightness - reading.brightness) * HOP_S / _BRIGHTNESS_SMOOTHING_S
    return True


@kernel
def _likeliest_pitch(tracker: Tracker) -> float:
    """Set `probabilities` to the softmax of the logits, and return the best candidate's pitch."""
    logits, probabilities, best, total = tracker.rnn.logits, tracker.probabilities, 0, 0.0
    for index in range(CANDIDATES):
        best = index if logits[index] > logits[best] else best
    for index in range(CANDIDATES + 1):
        probabilities[index] = math.exp(logits[index] - max(logits[best], logits[CANDIDATES]))
        total += probabilities[index]
    for index in range(CANDIDATES + 1):
        probabilities[index] /= total
    return float(tracker.rnn.pitches[best])


@kernel
def _decide_pitch(tracker: Tracker, pitch: float) -> None:
    """Set the reading's confidence in `pitch`. Then accept the pitch, hold the last, or report 0.

    The confidence is the summed probability of the candidates near the pitch. For hysteresis, a new
    note or a leap needs more confidence than a held note.
    """
    reading, probabilities = tracker.reading, tracker.probabilities
    audible = reading.level_db > tracker.gate_db and not front_end.is_hum(tracker.front_end, pitch)
    audible = audible and tracker.front_end.hop_count > _STARTING_HOPS
    is_echo = front_end.seems_only_echo(tracker.front_end)
    tracker.echo_hops = tracker.echo_hops + 1 if is_echo else 0
    audible = audible and tracker.echo_hops <= _MAX_ECHO_HOPS
    reading.confidence = 0.0
    if audible and _MIN_PITCH < pitch < _MAX_PITCH:
        for index in range(CANDIDATES):
            if abs(tracker.rnn.pitches[index] - pitch) < _SAME_NOTE_SEMITONES:
                reading.confidence = min(reading.confidence + probabilities[index], 1.0)
    is_same_note = abs(pitch - reading.pitch) < _SAME_NOTE_SEMITONES
    needed = _SUSTAIN_CONFIDENCE if is_same_note else _LEAP_CONFIDENCE
    if reading.confidence > (needed if reading.pitch else _ONSET_CONFIDENCE):
        reading.pitch, tracker.uncertain_hops = pitch, 0
    else:
        tracker.uncertain_hops += 1
        is_voiced = audible and 1 - probabilities[CANDIDATES] > _SUSTAIN_CONFIDENCE
        reading.pitch *= is_voiced and tracker.uncertain_hops <= _MAX_UNCERTAIN_HOPS


@kernel
def _brightness(spectrum: Floats) -> float:
    """Return the spectral centroid on a logarithmic scale from 0 to 1."""
    moment = total = spectra.EPSILON
    for k in range(spectra.BINS):
        moment, total = moment + k * spectrum[k], total + spectrum[k]
    octaves = math.log2(moment / total * spectra.BIN_HZ / _DARK_HZ)
    return min(max(octaves / math.log2(_BRIGHT_HZ / _DARK_HZ), 0.0), 1.0)


def pitches_to_hz(pitches: Floats) -> Floats:
    """Return the frequencies of readings' pitches. A pitch of 0, which means none, gives 0 Hz."""
    return np.where(pitches > 0, midi_to_hz(pitches), 0.0)


def track(sound: Floats, rate_hz: float) -> tuple[Floats, np.ndarray]:
    """Track a mono recording, with no reference.

    Return the time in seconds at which each reading became known, and the array of `Reading`s.
    """
    tracker = new_record(Tracker)
    prepare(tracker, rate_hz, rate_hz)
    capacity = int(len(sound) / rate_hz / HOP_S) + 2
    end_samples, readings = np.zeros(capacity), np.zeros(capacity, Reading.dtype)
    count = _track(tracker, np.ascontiguousarray(sound, np.float32), end_samples, readings)
    return end_samples[:count] / rate_hz, readings[:count]


@nogil_kernel
def _track(tracker: Tracker, sound: Floats, end_samples: Floats, readings: np.ndarray) -> int:
    """Store each reading of `sound` with the number of samples taken by then. Return the count."""
    count = 0
    for n in range(len(sound)):
        if push_sample(tracker, float(sound[n])):
            end_samples[count], readings[count] = n + 1, tracker.reading
            count += 1
    return count
