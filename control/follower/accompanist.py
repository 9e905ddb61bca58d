"""From each reading of the singer to the engine's lines: four for melody and two for a drone."""

import numpy as np

from ...base.jit import Record, kernel
from ...engine.core.modulation import part_params
from ...engine.core.modulation.part_params import amplitude
from ...engine.core.state import LINES
from ...engine.core.threads.intrinsics import release
from ...models.tracking.resampler import HOP_S
from ...patches.parameters import INDEX, MAPPABLE
from . import harmony, key, melody
from . import history as past

_MAPPED = np.array([0, *(INDEX[name] for name in MAPPABLE)])
_DRONE_SEMITONES = np.array([0, 12 * np.log2(3 / 2), 12 * np.log2(4 / 3)])  # pure, so none beat
_LOWEST, _HIGHEST = 12.0, 108.0
# The level of singing that plays at a gain of 1 starts as a well-set microphone's. It drifts to
# this singer's mean, and never lies further than the headroom from their loudest.
_USUAL_DB, _HEADROOM_DB, _ADAPT_S = -22.0, 9.0, 20.0


class Accompanist(Record):
    history: past.History
    melody: melody.Melody
    harmony: harmony.Harmony
    key: key.Key
    usual_db: float
    loudest_db: float
    notes: int
    harmonised: int  # at the last hop
    silence_count: int
    hushed: int  # by a panic, until the singer next comes in
    ending: int  # the recording is over, so the drone stops


def prepare(accompanist: Record) -> None:
    key.prepare(accompanist.key)
    accompanist.usual_db, accompanist.loudest_db = _USUAL_DB, -200.0


@kernel
def heed_panic(accompanist: Record, part: Record, lines: Record) -> None:
    if part.silence_count != accompanist.silence_count:
        accompanist.silence_count, accompanist.hushed = part.silence_count, True
        accompanist.melody.sounds = accompanist.melody.phrase_sung = 0
        accompanist.melody.answer_end = 0
        for number in range(LINES):
            lines[number].note = 0


@kernel
def step(accompanist: Record, reading: Record, part: Record, lines: Record) -> None:
    history, values = accompanist.history, part.values
    now = history.written.count
    row = history.rows[now % past.SIZE]
    row.reading = reading
    if accompanist.hushed:
        accompanist.hushed = not reading.pitch or past.sung(history, now - 1).pitch > 0
        history.since = now + accompanist.hushed
    _learn_level(accompanist, reading)
    key.step(accompanist.key, reading, values)
    melody.step(accompanist.melody, history, now, values)
    _play_melody(accompanist, values, lines)
    _play_drone(accompanist, values, lines)
    sway = (accompanist.melody.brightness - 0.5) * values.brightness_depth
    mapped = values.brightness_to > 0 and accompanist.notes > 0
    part_params.set_sway(part, _MAPPED[int(values.brightness_to)], sway * mapped)
    for number in range(LINES):
        row.line_pitches[number] = lines[number].sounding
    release(history.written, now + 1)


@kernel
def _learn_level(accompanist: Record, reading: Record) -> None:
    if reading.pitch:
        loudest_db = max(accompanist.loudest_db - 0.5 * HOP_S, reading.level_db)
        if reading.level_db > loudest_db - 20:
            accompanist.usual_db += (reading.level_db - accompanist.usual_db) * HOP_S / _ADAPT_S
        else:  # a note's tail, or the microphone was turned down
            loudest_db -= 2 * HOP_S
        accompanist.loudest_db = loudest_db


@kernel
def _lead(accompanist: Record, line: Record, sounds: bool, pitch: float, gain: float) -> None:
    if sounds and not line.note:
        accompanist.notes += 1
        line.note = accompanist.notes
    line.note *= sounds
    line.pitch, line.gain = min(max(pitch, _LOWEST), _HIGHEST), gain


@kernel
def _play_melody(accompanist: Record, values: Record, lines: Record) -> None:
    tune, loudest_db = accompanist.melody, accompanist.loudest_db
    harmonises = tune.sounds and values.accompany == melody.HARMONY
    if harmonises:
        begins = not accompanist.harmonised
        harmony.step(accompanist.harmony, accompanist.key, tune.pitch, begins, values)
    accompanist.harmonised = harmonises
    voices = round(values.harmony_voices) if harmonises else 1
    usual_db = min(max(accompanist.usual_db, loudest_db - _HEADROOM_DB), loudest_db + _HEADROOM_DB)
    gain = amplitude(values.dynamics * min(tune.level_db - usual_db, _HEADROOM_DB)) / voices**0.5
    for voice in range(harmony.VOICES):
        pitch = tune.pitch + values.interval_semitones
        pitch += accompanist.harmony.shifts[voice] * harmonises
        _lead(accompanist, lines[voice], tune.sounds and voice < voices, pitch, gain)


@kernel
def _play_drone(accompanist: Record, values: Record, lines: Record) -> None:
    rests = accompanist.hushed or accompanist.ending
    sounds = values.drone > 0 and accompanist.key.sure and not rests
    for string in range(2):
        line = lines[harmony.VOICES + string]
        pitch = accompanist.key.tonic + string * _DRONE_SEMITONES[int(values.drone)]
        if abs(pitch - line.pitch) > 0.5:  # a new note, where a slide would be heard
            line.note = 0
        _lead(accompanist, line, sounds, pitch, amplitude(values.drone_db))
