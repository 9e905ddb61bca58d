"""Random training scenes: a singer in a room, with other players, noise and an accompanist's echo.

Audio is at the tracker's sample rate. Pitch, gain and voicing have a value for each millisecond.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ....base import audio
from ....base.jit import Floats
from ....base.units import db_to_gain, hz_to_midi
from ..front_end import MAX_HUM_DB, MAX_LOW_HUM_DB, semitones_from_mains
from ..resampler import RATE_HZ
from . import ensemble, melodies, sources
from .melodies import Melody, log_uniform, smooth, smooth_noise
from .recordings import Library, Recording
from .sources import SAMPLES_PER_MS, add_reverb, normalise, random_eq, to_audio_rate

SCENE_MS = 8_192
SCENE_SAMPLES = SCENE_MS * SAMPLES_PER_MS
_HARMONY_SEMITONES = (-12, -12, -9, -8, -7, -5, -4, -3, 0, 3, 4, 5, 7, 9, 12, 12)


class Scene(NamedTuple):
    """The tracker's two inputs, and the singer's true pitch and voicing."""

    microphone: Floats
    reference: Floats
    pitch: Floats
    voiced: np.ndarray


def random_scene(rng: Generator, library: Library) -> Scene:
    """Return a scene of SCENE_MS, whose singer is synthetic or is cut from the recordings."""
    if rng.random() < 0.09:
        return _steady_tone_scene(rng)
    if rng.random() < 0.03:
        return _unpitched_scene(rng)
    is_on_stage = rng.random() < 0.62
    sound, melody = _singer(rng, library.singers, is_on_stage)
    if is_on_stage and rng.random() < 0.55:  # The others begin.
        sound, melody = _rest(sound, melody, -1, int(rng.integers(1_000, 4_000)))
    elif rng.random() < 0.15:
        rest_start = int(rng.integers(1_000, SCENE_MS - 2_000))
        sound, melody = _rest(sound, melody, rest_start, rest_start + 4_000)
    elif not is_on_stage and rng.random() < 0.25:  # The singer steps back from the microphone.
        is_far = smooth(1.0 * (np.arange(SCENE_MS) > rng.integers(1_000, 4_000)), 200)
        sound = sound * to_audio_rate(db_to_gain(-rng.uniform(6, 20) * is_far))
    dry = sound
    if rng.random() < 0.5:
        direct_db = rng.uniform(3, 14) if rng.random() < 0.4 else rng.uniform(10, 28)
        sound = add_reverb(rng, sound, direct_db, log_uniform(rng, 0.2, 2))
    sound = random_eq(rng, sound, rng.uniform(-3.5, 2.5), rng.uniform(0, 4))
    sung = sound[melody.voiced.repeat(SAMPLES_PER_MS)] if melody.voiced.any() else sound
    sound /= sung.std() + 1e-12
    others: Floats = np.zeros(SCENE_SAMPLES)
    if is_on_stage:
        others = ensemble.play(rng, library, melody) * db_to_gain(-rng.triangular(6, 10, 20))
        # Singing that the others cover completely cannot be followed.
        is_audible = sources.rms_envelope(sound, 40) > 0.1 * sources.rms_envelope(others, 400)
        melody = melody._replace(voiced=melody.voiced & is_audible)
    input_gain = db_to_gain(rng.triangular(-68, -20, -4))
    sound += _breath_pops(rng, melody)
    if rng.random() < 0.07:  # Nobody sings.
        sound, melody = 0 * sound, melody._replace(voiced=melody.voiced & False)
    reference = np.zeros_like(sound)
    if rng.random() < (0.3 if is_on_stage else 0.6):
        reference = _accompaniment(rng, melody, dry)
        if rng.random() < 0.75:
            sound = sound + _echo(rng, reference) * db_to_gain(-rng.triangular(5, 9, 35))
        reference *= db_to_gain(rng.uniform(-40, -14))
    noise = _background_noise(rng, len(sound), input_gain)
    noise *= rng.choice([1, 0.3, 0], p=[0.5, 0.25, 0.25]) if is_on_stage else 1
    sound = input_gain * (sound + others + noise)
    if rng.random() < 0.08:  # The input clips.
        ceiling = np.abs(sound).max() * log_uniform(rng, 0.05, 0.7)
        sound = np.clip(sound, -ceiling, ceiling)
    if rng.random() < 0.08:  # The input has a DC offset.
        sound += input_gain * rng.normal(0, 2)
    if rng.random() < 0.25:  # The input has 16 bits.
        sound = np.rint(sound * 2**15) / 2**15
    return Scene(sound, reference, melody.pitch, melody.voiced)


def _rest(sound: Floats, melody: Melody, start_ms: int, end_ms: int) -> tuple[Floats, Melody]:
    """Return a singer's sound and melody with a rest between two times."""
    times_ms = np.arange(SCENE_MS)
    sings = (times_ms < start_ms) | (times_ms > end_ms)
    melody = melody._replace(gain=melody.gain * sings, voiced=melody.voiced & sings)
    return sound * to_audio_rate(smooth(1.0 * sings, 30)), melody


def _unpitched_scene(rng: Generator) -> Scene:
    """Return a scene with only bursts of low noise, or only jumps in the DC offset."""
    is_on = np.arange(SCENE_MS) % log_uniform(rng, 300, 1_500) < rng.uniform(80, 280)
    gate = to_audio_rate(np.where(is_on, 1, rng.choice([0, 0.01, 0.1])))
    noise = random_eq(rng, rng.standard_normal(SCENE_SAMPLES), rng.uniform(-8, -3), 1)
    sound = normalise(noise) * log_uniform(rng, 0.01, 0.3)
    if rng.random() < 0.35:
        sound = np.full(SCENE_SAMPLES, log_uniform(rng, 0.5, 6))
    silence = np.zeros(SCENE_MS)
    return Scene(sound * gate, np.zeros(SCENE_SAMPLES), silence, silence > 0)


def _steady_tone_scene(rng: Generator) -> Scene:
    """Return a scene with only a test tone or only hum, which are hard to tell apart."""
    melody = melodies.steady_note(rng, SCENE_MS)
    reference: Floats = np.zeros(SCENE_SAMPLES)
    if rng.random() < 0.25:
        sound, max_db = _hum(rng)
        level_db = max_db - rng.triangular(0, 0, 35)
        melody = melody._replace(voiced=melody.voiced & False)
    else:
        sound = sources.instrument(rng, melody.pitch, melody.gain, test_tone=True)
        min_db = MAX_HUM_DB + 5 if melody.pitch[0] < 55 and rng.random() < 0.8 else -55
        if melody.pitch[0] < 36 and semitones_from_mains(melody.pitch[0]) < 0.1:
            min_db = MAX_LOW_HUM_DB + 3
        level_db = rng.uniform(min_db, -4)
        if rng.random() < 0.25:
            reference = 0.1 * sources.instrument(rng, *_shadow(rng, melody))
    noise = rng.standard_normal(len(sound)) * log_uniform(rng, 1e-5, 0.03) * (rng.random() < 0.5)
    return Scene((sound + noise) * db_to_gain(level_db), reference, melody.pitch, melody.voiced)


def _singer(
    rng: Generator, recordings: list[Recording], is_on_stage: bool
) -> tuple[Floats, Melody]:
    """Return the dry sound and the melody of a voice, a whistle or an instrument.

    Beside other players, the soloist is seldom an instrument.
    """
    kind = rng.random() * (0.79 if is_on_stage and rng.random() < 0.65 else 1)
    if kind < 0.3 and recordings:
        return _splice_recordings(rng, recordings)
    if kind < 0.315:
        melody = melodies.steady_note(rng, SCENE_MS)
        return sources.instrument(rng, melody.pitch, melody.gain, test_tone=True), melody
    melody = melodies.compose(rng, SCENE_MS, human=kind < 0.84)
    if kind < 0.79 or kind > 0.95:
        is_whistled = np.median(melody.pitch) > rng.uniform(74, 88)
        return (sources.whistle if is_whistled else sources.voice)(rng, melody), melody
    return sources.instrument(rng, melody.pitch, melody.gain, test_tone=rng.random() < 0.7), melody


def _splice_recordings(rng: Generator, recordings: list[Recording]) -> tuple[Floats, Melody]:
    """Return the sound and melody of random excerpts, each transposed by a change of speed."""
    sound, pitch = np.zeros(SCENE_SAMPLES), np.full(SCENE_MS, 60.0)
    voiced, start_ms = np.zeros(SCENE_MS, bool), int(log_uniform(rng, 1, 1_500))
    weights = np.array([min(len(recording.pitch), 10_000) for recording in recordings])
    while start_ms < SCENE_MS - 200:
        recording = recordings[rng.choice(len(recordings), p=weights / weights.sum())]
        semitones = rng.uniform(-7, 7)
        speed = 2 ** (semitones / 12)
        skip_ms = int(rng.integers(max(len(recording.pitch) - 6_000, 1)))
        excerpt = recording.sound[skip_ms * SAMPLES_PER_MS :]
        excerpt = audio.resample(excerpt, RATE_HZ * speed, RATE_HZ)
        length_ms = min(len(excerpt) // SAMPLES_PER_MS - 2, SCENE_MS - start_ms)
        source_times_ms = skip_ms + (np.arange(length_ms) * speed).astype(int)
        sample_count = length_ms * SAMPLES_PER_MS
        sound[start_ms * SAMPLES_PER_MS :][:sample_count] = excerpt[:sample_count]
        pitch[start_ms:][:length_ms] = recording.pitch[source_times_ms] + semitones
        voiced[start_ms:][:length_ms] = recording.voiced[source_times_ms]
        start_ms += length_ms + int(log_uniform(rng, 50, 1_500))
    gain = sources.rms_envelope(sound, 30)
    return sound, Melody(np.clip(pitch, 24, 100), gain * voiced, voiced, [])


def _delay_control(control: Floats, delay_ms: int) -> Floats:
    """Return a delayed control signal of the same length, which starts with its first value."""
    return np.pad(control, (delay_ms, 0), "edge")[: len(control)]


def _accompaniment(rng: Generator, melody: Melody, singer: Floats) -> Floats:
    """Return a shadow, harmony or answer to the singer, or a drone, or both, at an RMS of 1."""
    kind = rng.random()
    out: Floats = np.zeros(SCENE_SAMPLES)
    if kind < 0.12:  # An accompanist with the singer's own timbre is the hardest to tell apart.
        delay = int(rng.uniform(18, 45) * SAMPLES_PER_MS)
        out = random_eq(rng, singer * to_audio_rate(1.0 * melody.voiced), 0, rng.uniform(0.5, 4))
        out = np.pad(out, (delay, 0))[: len(out)]
    elif kind < 0.93:
        pitch, gain = _answer(rng, melody) if kind < 0.3 else _shadow(rng, melody)
        is_solo = rng.random() < 0.5
        for interval in [0] if is_solo else rng.choice(_HARMONY_SEMITONES, rng.integers(1, 5)):
            out += sources.instrument(rng, np.clip(pitch + interval, 28, 108), gain)
    out = normalise(out)
    if not out.any() or rng.random() < 0.4:  # A drone sounds.
        tonic = np.median(melody.pitch) + rng.integers(-12, 3) + rng.normal(0, 0.1)
        start_ms = 0 if rng.random() < 0.3 else log_uniform(rng, 5, 5_000)
        gain = smooth(1.0 * (np.arange(SCENE_MS) > start_ms), 40) * log_uniform(rng, 0.15, 0.8)
        for interval in (0, rng.choice([7, 7, 5])):
            drone_pitch = np.full(SCENE_MS, max(tonic + interval, 30))
            swell = db_to_gain(smooth_noise(rng, SCENE_MS, 700) * rng.uniform(0, 1))
            out += sources.instrument(rng, drone_pitch, gain * swell)
    return normalise(out)


def _shadow(rng: Generator, melody: Melody) -> tuple[Floats, Floats]:
    """Return the pitch and gain of an accompanist who follows the melody after a delay.

    The accompanist often plays on after the singer stops. The network therefore cannot learn to
    take a sounding reference as proof that someone sings.
    """
    times_ms = np.arange(SCENE_MS)
    last_voiced_ms = np.maximum.accumulate(times_ms * melody.voiced)
    resting_ms = times_ms - last_voiced_ms
    # Each rest has its own time for which the note is held, and its own rate of fading.
    rest_index = np.cumsum(np.diff(melody.voiced.astype(int), prepend=0) < 0)
    rest_count = rest_index[-1] + 1
    hold_ms = np.exp(rng.uniform(np.log(30), np.log(4_000), rest_count))[rest_index]
    fade_db = (rng.uniform(0, 0.1, rest_count) * (rng.random() < 0.6))[rest_index] * resting_ms
    # In a rest, the accompanist goes back to a moment shortly before the note's end, and holds it.
    source_ms = np.maximum(last_voiced_ms - np.minimum(resting_ms, rng.integers(1, 150)), 0)
    dynamics = rng.choice([1, 1, 1, 0.7, 0.4, 0])
    gain = (melody.gain[source_ms] + 1e-3) ** dynamics * db_to_gain(-np.minimum(fade_db, 25))
    gain *= (resting_ms < hold_ms) * (last_voiced_ms > 0) * (smooth_noise(rng, SCENE_MS, 300) < 1.7)
    pitch = melody.pitch[source_ms] + smooth_noise(rng, SCENE_MS, 60) * log_uniform(rng, 0.005, 0.1)
    delay_ms = int(rng.uniform(15, 45) if rng.random() < 0.75 else log_uniform(rng, 100, 1_500))
    return _delay_control(pitch, delay_ms), np.pad(smooth(gain, 20), (delay_ms + 10, 0))[:SCENE_MS]


def _answer(rng: Generator, melody: Melody) -> tuple[Floats, Floats]:
    """Return the pitch and gain of another melody, which sounds in the singer's rests."""
    other = melodies.compose(rng, SCENE_MS, human=rng.random() < 0.8)
    rests = np.convolve(melody.voiced, np.ones(int(log_uniform(rng, 150, 600))))[:SCENE_MS] == 0
    has_sung = np.maximum.accumulate(melody.voiced)
    gain = other.gain * _delay_control(smooth(1.0 * rests, 30), 80) * has_sung
    return other.pitch - np.median(other.pitch) + np.median(melody.pitch), gain


def _echo(rng: Generator, reference: Floats) -> Floats:
    """Return the reference as it reaches the microphone, at an RMS of about 1."""
    echo = reference
    if rng.random() < 0.65:
        echo = add_reverb(rng, echo, rng.uniform(-4, 15), log_uniform(rng, 0.15, 1.2))
        echo = random_eq(rng, echo, rng.uniform(-2, 2), 3)
    delay = int(log_uniform(rng, 3, 100) * SAMPLES_PER_MS)
    echo = normalise(np.pad(echo, (delay, 0))[: len(echo)])
    if rng.random() < 0.1:  # The loudspeakers are turned up during the scene.
        echo[: rng.integers(len(echo) // 2)] *= log_uniform(rng, 0.01, 0.5)
    return echo


def _breath_pops(rng: Generator, melody: Melody) -> Floats:
    """Return the thumps of breath on the microphone, mostly at the edges of syllables."""
    gain, probability = np.zeros(SCENE_MS), rng.random() ** 2
    edges_ms = np.flatnonzero(np.diff(melody.voiced))
    edges_ms = edges_ms[rng.random(len(edges_ms)) < probability]
    for time_ms in [*edges_ms, *rng.integers(SCENE_MS, size=2)]:
        start = max(time_ms + int(rng.normal(-20, 50)), 0)
        gain[start : start + int(log_uniform(rng, 10, 300))] = log_uniform(rng, 0.02, 0.8)
    pops = sources.rumble(rng, SCENE_SAMPLES) * to_audio_rate(smooth(gain, 15))
    return pops * (probability > 0.05)


def _hum(rng: Generator) -> tuple[Floats, float]:
    """Return mains hum at an RMS of 1, and the highest level in dB at which it is not a note."""
    hz = rng.choice([50, 60, 50, 60, 100, 120]) * (1 + rng.normal(0, 0.001))
    pitch, gain = np.full(SCENE_MS, hz_to_midi(hz)), np.ones(SCENE_MS)
    if rng.random() < 0.25:  # The hum is switched on during the scene.
        gain[: rng.integers(SCENE_MS)] = 0
    if hz < 65 and rng.random() < 0.5:
        phase_turns = hz * np.arange(SCENE_SAMPLES) / RATE_HZ
        numbers = np.arange(1, rng.integers(2, 13), rng.integers(1, 3))
        levels = numbers ** -rng.uniform(0.3, 2) * rng.uniform(0.6, 1, len(numbers))
        offsets_turns = rng.random(len(numbers)) * (rng.random() < 0.5)
        hum = np.sin(2 * np.pi * (np.outer(phase_turns, numbers) + offsets_turns)) @ levels
        return normalise(hum) * to_audio_rate(gain), MAX_LOW_HUM_DB
    hum = sources.instrument(rng, pitch, gain, test_tone=rng.random() < 0.7)
    hum = random_eq(rng, hum, rng.uniform(-5, 2), rng.uniform(0, 8))
    return normalise(hum) * np.sqrt(gain.mean()), MAX_HUM_DB


def _other_players(rng: Generator) -> Floats:
    """Return the sound of others who play or talk further from the microphone, at an RMS of 1."""
    out = np.zeros(SCENE_SAMPLES)
    for _ in range(rng.integers(1, 4)):
        melody = melodies.compose(rng, SCENE_MS, human=rng.random() < 0.3)
        out += sources.instrument(rng, melody.pitch, melody.gain, test_tone=rng.random() < 0.4)
    return normalise(add_reverb(rng, out, rng.uniform(-6, 10), log_uniform(rng, 0.3, 1.2)))


def _background_noise(rng: Generator, sample_count: int, input_gain: float) -> Floats:
    """Return noise, hum, other players and knocks, to be added to a singer at an RMS of 1.

    The sum will be scaled by `input_gain`, which is needed to cap the final level of pitched noise.
    """
    snr_db = rng.uniform(4, 22) if rng.random() < 0.4 else rng.uniform(22, 65)
    white = rng.standard_normal(sample_count)
    out = random_eq(rng, white, rng.uniform(-7, 0), log_uniform(rng, 0.2, 5))
    out = normalise(out) * db_to_gain(-snr_db) * (rng.random() < 0.92)
    if rng.random() < 0.3:  # The noise's level drifts.
        drift_db = smooth_noise(rng, SCENE_MS, log_uniform(rng, 100, 2_000)) * 3
        out *= to_audio_rate(db_to_gain(drift_db))
    if rng.random() < 0.3:
        hum, max_db = _hum(rng)
        out += hum * min(db_to_gain(-rng.uniform(6, 40)), db_to_gain(max_db) / input_gain)
    if rng.random() < 0.2:
        out += _other_players(rng) * min(db_to_gain(-rng.uniform(20, 42)), 0.012 / input_gain)
    if rng.random() < 0.2:
        out += sources.rumble(rng, sample_count) * db_to_gain(-rng.uniform(10, 45))
    if rng.random() < 0.15:  # A fan or a motor runs.
        is_low = rng.random() < 0.4
        pitch, max_rms = (rng.uniform(30, 40), 0.004) if is_low else (rng.uniform(40, 95), 0.0006)
        whine = sources.instrument(rng, np.full(SCENE_MS, pitch), np.ones(SCENE_MS), test_tone=True)
        out += whine * min(db_to_gain(-rng.uniform(20, 50)), max_rms / input_gain)
    for _ in range(rng.poisson(1.0)):  # Each pass adds a knock or a click.
        n = np.arange(4_000)
        knock = normalise(random_eq(rng, rng.standard_normal(len(n)), rng.uniform(-10, 2), 6))
        knock = knock * np.exp(-n / log_uniform(rng, 15, 700)) * log_uniform(rng, 0.03, 2)
        out[rng.integers(sample_count - len(n)) :][: len(n)] += knock
    return out
