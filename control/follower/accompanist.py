"""Turning each reading of the singer into the engine's lines: four of melody and two of drone."""

import math

import numpy as np

from ...base.jit import Record, Records, kernel
from ...base.units import db_to_gain
from ...engine.core.modulation import part_params
from ...engine.core.modulation.param_values import ParamValues
from ...engine.core.modulation.part_params import Part
from ...engine.core.performer.accompanist_lines import LINES, Line
from ...engine.core.threads.intrinsics import release
from ...models.tracking.resampler import HOP_S, Resampler
from ...models.tracking.tracker import Reading
from ...patches.parameters import DRONES, INDEX, MAPPABLE
from . import bowing, drone_detector, harmony, key, melody, syllables, tanpura
from .history import CAPACITY, History, reading_at

# This holds the parameter's index for each value of `brightness_to`. The value 0 means `off`.
_BRIGHTNESS_TARGETS = np.array([0, *(INDEX[name] for name in MAPPABLE)])
# This holds the other note for each value of `drone`. The intervals are pure, so they do not beat.
_DRONE_SEMITONES = 12 * np.log2([1, 3 / 2, 4 / 3, 3 / 4, 2 / 3, 15 / 16])
_FIRST_TANPURA = DRONES.index("tanpura")
_MIN_PITCH, _MAX_PITCH = 12.0, 108.0
# The nominal level is the level of singing that plays at a gain of 1. It starts as that of a
# well-set microphone, and drifts to this singer's mean. In use, it is kept within the headroom of
# the singer's peak level.
_INITIAL_NOMINAL_DB, _HEADROOM_DB, _LEVEL_ADAPTATION_S = -22.0, 9.0, 20.0


class Accompanist(Record):
    """All of the accompanist's state."""

    tanpura: tanpura.Tanpura
    history: History
    syllables: syllables.Syllables
    bow: bowing.Bow
    drone_detector: drone_detector.DroneDetector
    melody: melody.Melody
    harmony: harmony.Harmony
    key: key.Key
    nominal_db: float
    peak_db: float  # the singer's highest level, which decays slowly
    note_count: int  # the notes started so far, which gives each its number
    was_harmonising: bool  # at the last hop
    silence_count: int  # the part's own count when last seen. A change means a panic.
    is_muted: bool  # by a panic, until the singer next comes in
    is_ending: bool  # A control thread sets this when the recording is over, to stop the drone.


def prepare(accompanist: Accompanist, seed: np.uint64) -> None:
    """Set up a zeroed accompanist, on a control thread."""
    key.prepare(accompanist.key)
    syllables.prepare(accompanist.syllables)
    drone_detector.prepare(accompanist.drone_detector)
    tanpura.prepare(accompanist.tanpura, seed)
    accompanist.nominal_db, accompanist.peak_db = _INITIAL_NOMINAL_DB, -200.0


@kernel
def handle_panic(accompanist: Accompanist, part: Part, lines: Records[Line]) -> None:
    """If the part was silenced since the last call, stop all lines and forget the phrase."""
    if part.silence_count != accompanist.silence_count:
        accompanist.silence_count, accompanist.is_muted = part.silence_count, True
        accompanist.melody.is_sounding = False
        accompanist.melody.phrase_voiced_hops = accompanist.melody.answer_end_row = 0
        tanpura.silence(accompanist.tanpura)
        for index in range(LINES):
            lines[index].note = 0


@kernel
def step(
    accompanist: Accompanist,
    reading: Reading,
    microphone: Resampler,
    part: Part,
    lines: Records[Line],
) -> None:
    """Take one reading, set the lines and the brightness modulation, and add a history row."""
    history, params = accompanist.history, part.values
    now = history.written.count
    row = history.rows[now % CAPACITY]
    row.reading = reading
    row.begins_syllable = syllables.step(accompanist.syllables, microphone, reading.pitch)
    if accompanist.is_muted:  # Only an onset, which is a pitch after no pitch, ends the muting.
        accompanist.is_muted = not reading.pitch or reading_at(history, now - 1).pitch > 0
        history.first_playable_row = now + accompanist.is_muted
    _track_singer_level(accompanist, reading)
    drone_detector.step(accompanist.drone_detector, microphone, reading.pitch, accompanist.peak_db)
    key.step(accompanist.key, reading, accompanist.drone_detector, params)
    melody.step(accompanist.melody, history, now, params)
    bowing.step(accompanist.bow, accompanist.melody, history, now, params)
    _play_melody(accompanist, params, lines)
    _play_drone(accompanist, params, lines)
    offset = (accompanist.melody.brightness - 0.5) * params.brightness_depth
    is_mapped = params.brightness_to > 0 and accompanist.note_count > 0
    part_params.set_param_offset(
        part, _BRIGHTNESS_TARGETS[int(params.brightness_to)], offset * is_mapped
    )
    row.is_stroke, row.is_slur = accompanist.bow.is_stroke, accompanist.bow.slur_semitones != 0
    for index in range(LINES):
        row.line_pitches[index] = lines[index].sounding
    if accompanist.tanpura.tonic:
        row.line_pitches[harmony.VOICES] = accompanist.tanpura.tonic
        first_string = accompanist.tanpura.tonic + accompanist.tanpura.first_semitones
        row.line_pitches[harmony.VOICES + 1] = first_string
    release(history.written, now + 1)


@kernel
def _track_singer_level(accompanist: Accompanist, reading: Reading) -> None:
    """Update the singer's peak and nominal levels, if the reading has a pitch."""
    if reading.pitch:
        peak_db = max(accompanist.peak_db - 0.5 * HOP_S, reading.level_db)
        if reading.level_db > peak_db - 20:
            gap_db = reading.level_db - accompanist.nominal_db
            accompanist.nominal_db += gap_db * HOP_S / _LEVEL_ADAPTATION_S
        else:  # This is a note's tail, or else the microphone was turned down.
            peak_db -= 2 * HOP_S
        accompanist.peak_db = peak_db


@kernel
def _set_line(
    accompanist: Accompanist, line: Line, is_sounding: bool, pitch: float, gain: float
) -> None:
    """Set a line's pitch and gain, and start or stop its note as needed.

    A pitch that is out of range moves into it by octaves.
    """
    if is_sounding and not line.note:
        accompanist.note_count += 1
        line.note = accompanist.note_count
    line.note *= is_sounding
    octaves = max(math.ceil((pitch - _MAX_PITCH) / 12), 0) - max(
        math.ceil((_MIN_PITCH - pitch) / 12), 0
    )
    line.pitch, line.gain = pitch - 12 * octaves, gain


@kernel
def _play_melody(accompanist: Accompanist, params: ParamValues, lines: Records[Line]) -> None:
    """Set the melody lines: one for the melody itself, or one for each harmony voice."""
    tune, bow, peak_db = accompanist.melody, accompanist.bow, accompanist.peak_db
    is_harmonising = tune.is_sounding and params.accompany == melody.HARMONY
    if is_harmonising:
        is_onset = tune.is_onset != 0 or not accompanist.was_harmonising
        harmony.step(accompanist.harmony, accompanist.key, tune.pitch, is_onset, params)
    accompanist.was_harmonising = is_harmonising
    voices = round(params.harmony_voices) if is_harmonising else 1
    nominal_db = min(max(accompanist.nominal_db, peak_db - _HEADROOM_DB), peak_db + _HEADROOM_DB)
    gain = db_to_gain(params.dynamics * min(bow.level_db - nominal_db, _HEADROOM_DB)) / voices**0.5
    for voice in range(harmony.VOICES):
        pitch = tune.pitch + params.interval_semitones
        pitch += accompanist.harmony.intervals_semitones[voice] * is_harmonising
        line = lines[voice]
        line.note *= not bow.is_stroke
        line.join_speed = bow.join_speed
        line.slur_semitones = bow.slur_semitones or line.slur_semitones
        _set_line(accompanist, line, tune.is_sounding and voice < voices, pitch, gain)


@kernel
def _play_drone(accompanist: Accompanist, params: ParamValues, lines: Records[Line]) -> None:
    """Tune the tanpura, or else set the two drone lines: the tonic, and the note above it."""
    is_stopped = accompanist.is_muted or accompanist.is_ending
    tonic, semitones = accompanist.key.tonic, _DRONE_SEMITONES[int(params.drone)]
    is_on = params.drone > 0 and tonic.is_established != 0 and not is_stopped
    is_sounding = is_on and params.drone < _FIRST_TANPURA
    accompanist.tanpura.tonic = tonic.pitch if is_on and not is_sounding else 0.0
    accompanist.tanpura.first_semitones = semitones
    for index in range(2):
        line = lines[harmony.VOICES + index]
        pitch = tonic.pitch + index * semitones
        if abs(pitch - line.pitch) > 0.5:  # A glide this far would be audible, so start a new note.
            line.note = 0
        _set_line(accompanist, line, is_sounding, pitch, db_to_gain(params.drone_db))
