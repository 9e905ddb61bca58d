"""What the network is told at each hop: cues about each candidate pitch, and about the scene.

Levels are given against the singer's loudest, the room's floor or the leak, so that the gain of
the microphone hardly matters. Changing a cue means training the network again.
"""

import math

import numpy as np

from ...base.jit import Floats, Record, array, kernel
from . import echo_canceller, nccf, resampler, residual_echo, spectra
from .nccf import BANDS, CANDIDATES, LAGS, MIDDLE, WINDOWS, climb, merit, pitch_of
from .resampler import HOP, HOP_S, RATE_HZ
from .spectra import BINS, HARMONICS, SIZE, TINY, at, comb, decibels, inner

PITCH_ESTIMATES = BANDS * WINDOWS + 2  # a candidate's first cues: semitones to each finer estimate
CUES, SCENE_CUES = 52, 21
_MAINS_LAG = RATE_HZ // 10  # whole periods of both 50 and 60 Hz
_MAINS = 69 + 12 * np.log2(np.array([60, 100, 120, 150, 180]) / 440)
_SETTLING_HOPS = 40
_DOUBLED = 0.35  # this share of the output on the singer's harmonics stops the canceller learning
QUIETEST_DB = -120.0
HUM_DB = -35.0  # a louder sound at 100 or 120 Hz is a note, however steady


class Evidence(Record):
    periodicity: nccf.Periodicity
    spectra: spectra.Spectra
    leak: residual_echo.Leak
    canceller: echo_canceller.Canceller
    heard: resampler.Intake
    played: resampler.Intake
    past: Floats = array(np.float32, _MAINS_LAG + 8 * HOP)
    own: Floats = array(np.float32, BINS)  # the long spectrum less the leak
    cues: Floats = array(np.float32, CANDIDATES, CUES)
    scene: Floats = array(np.float32, SCENE_CUES)
    pitches: Floats = array(np.float32, CANDIDATES)  # MIDI numbers; 0 where there is no candidate
    level_db: float  # RMS of the last 20 ms
    loudest_db: float  # of pitched sound, slowly forgotten
    floor_db: float
    register: float  # the mean of clear pitches
    repeats: float  # the correlation with the sound of 0.1 s ago
    hops: int
    sung: float  # the last pitch that was decided on, or 0
    doubled: float


def prepare(evidence: Record, heard_rate_hz: float, played_rate_hz: float) -> None:
    resampler.prepare(evidence.heard, heard_rate_hz)
    resampler.prepare(evidence.played, played_rate_hz)
    nccf.prepare(evidence.periodicity)
    spectra.prepare(evidence.spectra)
    residual_echo.prepare(evidence.leak)
    echo_canceller.prepare(evidence.canceller)
    evidence.loudest_db = QUIETEST_DB


@kernel
def take(evidence: Record, sample: float) -> bool:
    """Hear a sample, and tell whether it completed a hop, which brings new cues."""
    resampler.take(evidence.heard, sample)
    if evidence.heard.count < (evidence.hops + 1) * HOP:
        return False
    evidence.hops += 1
    _analyse(evidence)
    _describe_scene(evidence)
    for number in range(CANDIDATES):
        if number < evidence.periodicity.found:
            _describe(evidence, number)
        else:
            evidence.pitches[number] = 0
            for index in range(CUES):
                evidence.cues[number, index] = 0
    return True


@kernel
def _analyse(evidence: Record) -> None:
    past, seen = evidence.past, evidence.spectra
    if evidence.hops % residual_echo.EVERY == 0 and evidence.played.count:
        resampler.copy_back(evidence.played, evidence.played.count, past[:SIZE])
        spectra.hear_played(seen, past)
        residual_echo.update(evidence.leak, seen.played, seen.long, seen.short)
    resampler.copy_back(evidence.heard, evidence.hops * HOP, past)
    if residual_echo.sounds(evidence.leak) and evidence.leak.known:
        _cancel(evidence)
        nccf.update(evidence.periodicity, evidence.canceller.rest)
    else:
        evidence.doubled = 1.0
        nccf.update(evidence.periodicity, past)
    spectra.hear(seen, past, evidence.hops < _SETTLING_HOPS)
    for k in range(BINS):
        evidence.own[k] = max(seen.long[k] - np.float32(1.5) * evidence.leak.spectrum[k], 0)

    evidence.level_db = level_db = _level_db(past, 0, 5 * HOP)
    floor_db = min(evidence.floor_db + 2 * HOP_S, 0.9 * evidence.floor_db + 0.1 * level_db)
    evidence.floor_db = min(level_db if evidence.hops < _SETTLING_HOPS // 2 else floor_db, HUM_DB)
    forgetting_db = 20 if evidence.loudest_db > -6 else 0.3  # a second; a blast must not deafen it
    evidence.loudest_db = max(evidence.loudest_db - forgetting_db * HOP_S, QUIETEST_DB)
    lag = evidence.periodicity.lags[0]
    if evidence.periodicity.found and evidence.periodicity.blend[lag] > 0.6:
        evidence.loudest_db += 0.2 * max(level_db - evidence.loudest_db, 0.0)
        if evidence.floor_db + 15 < level_db < evidence.loudest_db - 20:  # perhaps turned down
            evidence.loudest_db -= 2 * HOP_S
        if level_db > evidence.loudest_db - 12:
            share = 0.005 if evidence.register else 1.0
            evidence.register += share * (pitch_of(lag) - evidence.register)


@kernel
def _cancel(evidence: Record) -> None:
    leaking, played = evidence.leak, evidence.spectra.played
    evidence.doubled *= 0.995 if evidence.sung else 0.8
    if evidence.sung:
        spacing = 440 * 2 ** ((evidence.sung - 69) / 12) / spectra.BIN_HZ
        share = spectra.SINE_BINS * comb(played, spacing, 1.0, 1.0) ** 2 / inner(played, played)
        evidence.doubled += 0.1 * max(share - evidence.doubled, 0.0)
    power, learns = 10 ** (leaking.bound_db / 10), evidence.doubled < _DOUBLED
    end = evidence.hops * HOP
    echo_canceller.step(evidence.canceller, evidence.past, evidence.played, end, power, learns)


@kernel
def _product(past: Floats, first: int, other: int, count: int) -> float:
    total = np.float32(0)
    for n in range(count):
        total += past[np.uint64(first + n)] * past[np.uint64(other + n)]
    return float(total) / count


@kernel
def _level_db(past: Floats, first: int, count: int) -> float:
    return max(decibels(_product(past, first, first, count)), QUIETEST_DB)


@kernel
def _scaled(level_db: float) -> float:
    return min(max(level_db, -50.0), 50.0) / 20


@kernel
def _from_mains(pitch: float) -> float:
    semitones = 1.0
    for mains in _MAINS:
        semitones = min(semitones, abs(pitch - mains))
    return semitones


@kernel
def is_hum(evidence: Record, pitch: float) -> bool:
    """Quiet, on a harmonic of the mains, and steadier than any singer."""
    steady = evidence.repeats > 0.98 or evidence.level_db < evidence.floor_db + 3
    return steady and evidence.level_db < HUM_DB and _from_mains(pitch) < 0.1


@kernel
def _quietness(level_db: float) -> float:
    return min(max(1 - (level_db - HUM_DB) / 4, 0.0), 1.0)


@kernel
def _against(amplitude: float, other: float) -> float:
    return _scaled(2 * decibels((amplitude + TINY) / (other + TINY)))


@kernel
def _put(row: Floats, first: int, values: tuple[float, ...]) -> int:
    for index in range(len(values)):
        row[first + index] = values[index]
    return first + len(values)


@kernel
def _describe_scene(evidence: Record) -> None:
    past, seen, leaking = evidence.past, evidence.spectra, evidence.leak
    level_db, loudest_db = evidence.level_db, evidence.loudest_db
    span, power = 8 * HOP, inner(seen.long, seen.long)
    evidence.repeats = _product(past, 0, _MAINS_LAG, span) / (
        0.5 * (_product(past, 0, 0, span) + _product(past, _MAINS_LAG, _MAINS_LAG, span)) + TINY**2
    )
    low, high, row = (
        evidence.periodicity.bands[0],
        evidence.periodicity.bands[1],
        evidence.periodicity.newest,
    )
    newest_db = _level_db(past, 0, HOP)
    own = (
        _scaled(level_db - loudest_db),
        _scaled(level_db - evidence.floor_db),
        _scaled(loudest_db - evidence.floor_db),
        _scaled(_level_db(past, 0, 2 * HOP) - level_db) * 3,
        _scaled(level_db - _level_db(past, 5 * HOP, 5 * HOP)) * 3,
        _scaled(level_db - _level_db(past, 15 * HOP, 10 * HOP)),
        _scaled(level_db + 45),
        _scaled(max(decibels(low.energies[row, 0] / HOP), QUIETEST_DB) - newest_db) * 2,
        _scaled(max(decibels(high.energies[row, 0] / HOP), QUIETEST_DB) - newest_db) * 2,
        evidence.repeats,
        _quietness(level_db),
        math.exp(-evidence.hops * HOP_S),
    )
    sounds = 1.0 * residual_echo.sounds(leaking)
    known = sounds * leaking.known
    likeness = inner(seen.long, leaking.ringing) / math.sqrt(
        power * inner(leaking.ringing, leaking.ringing)
    )
    leaked = (
        sounds + known,
        sounds * _scaled(leaking.played_db - leaking.loudest_db),
        sounds * likeness,
        known * _scaled(leaking.ratio_db - leaking.bound_db) * 2,
        known * _scaled(leaking.bound_db + leaking.loudest_db - loudest_db),
        known * _scaled(leaking.bound_db + leaking.played_db - level_db),
        _scaled(decibels(inner(evidence.own, evidence.own) / power)),
        sounds
        * _against(inner(leaking.before, leaking.ringing), inner(seen.long, leaking.ringing)),
        known * evidence.canceller.gain * evidence.canceller.share * 2,
    )
    _put(evidence.scene, _put(evidence.scene, 0, own), leaked)


@kernel
def _describe(evidence: Record, number: int) -> None:
    periods, row = evidence.periodicity, evidence.cues[number]
    lag = nccf.peak(periods.blend, periods.lags[number])[0]
    evidence.pitches[number] = pitch = pitch_of(lag)
    for band in range(BANDS):
        for window in range(WINDOWS):
            index = band * WINDOWS + window
            curve = periods.bands[band].curves[window]
            place, row[PITCH_ESTIMATES + index] = climb(
                curve, periods.lags[number], 1 + int(lag / 14)
            )
            row[index] = pitch_of(place) - pitch
    row[PITCH_ESTIMATES - 2] = _from_partials(evidence, evidence.spectra.short, SIZE / lag)
    row[PITCH_ESTIMATES - 1] = _from_partials(evidence, evidence.spectra.long, SIZE / lag)
    first = _describe_period(evidence, number, lag, PITCH_ESTIMATES + BANDS * WINDOWS)
    _describe_partials(evidence, SIZE / lag, row, first)


@kernel
def _from_partials(evidence: Record, spectrum: Floats, spacing: float) -> float:
    """Semitones to the pitch that best fits the peaks, of which leak and noise count less."""
    moment, weights = 0.0, TINY**2
    for harmonic in range(1, min(HARMONICS, int((BINS - 4) / spacing)) + 1):
        index = int(harmonic * spacing + 0.5)
        place, height = climb(spectrum, index, 1 + int(min(spacing / 6, 1)))
        rest = evidence.leak.spectrum[index] + 2 * evidence.spectra.floor[index]
        weight = (height * harmonic) ** 2 * height**2 / (height**2 + 4 * rest**2 + TINY**2)
        moment += weight * (place / (harmonic * spacing) - 1)
        weights += weight
    return math.log(1 + min(max(moment / weights, -0.1), 0.1)) * (12 / math.log(2))


@kernel
def _height(curve: Floats, lag: float) -> float:
    return climb(curve, int(lag + 0.5), 1)[1] if lag < LAGS - 3 else 0.0


@kernel
def _describe_period(evidence: Record, number: int, lag: float, first: int) -> int:
    periods, pitch = evidence.periodicity, evidence.pitches[number]
    low, high = periods.bands[0].curves[MIDDLE], periods.bands[1].curves[MIDDLE]
    own, shorter = merit(periods, periods.lags[number]), -1.0
    for other in range(periods.found):
        if periods.lags[other] < periods.lags[number]:
            shorter = max(shorter, merit(periods, periods.lags[other]))
    cues = (
        (pitch - 60) / 18,
        min(max((pitch - evidence.register) / 12, -2.0), 2.0) if evidence.register else 0.0,
        math.exp(-8 * _from_mains(pitch)) * _quietness(evidence.level_db),
        max(3 * (own - merit(periods, periods.lags[0])), -2.0),
        min(max(3 * (own - shorter), -2.0), 2.0),
        _height(periods.lasting, lag),
        -0.4 * math.log(max(1.003 - _height(low, lag), 0.003)),
        -0.4 * math.log(max(1.003 - _height(high, lag), 0.003)),
        _height(low, lag / 2),
        _height(high, lag / 2),
        _height(periods.blend, lag / 3),
        _height(periods.blend, lag * 2),
    )
    return _put(evidence.cues[number], first, cues)


@kernel
def _describe_partials(evidence: Record, spacing: float, row: Floats, first: int) -> None:
    short, long, leaked = evidence.spectra.short, evidence.spectra.long, evidence.leak.spectrum
    whole, whole_short = comb(long, spacing, 1.0, 1.0), comb(short, spacing, 1.0, 1.0)
    own = comb(evidence.own, spacing, 1.0, 1.0)
    for harmonic in (0.5, 1.0, 1.5, 2.0, 3.0, 4.0):
        row[first] = 1 + _against(at(long, harmonic * spacing), whole)
        first += 1
    for harmonic in (1.0, 2.0, 3.0):
        heard = at(long, harmonic * spacing)
        row[first] = 1 + _against(at(short, harmonic * spacing), whole_short)
        row[first + 1] = _against(at(leaked, harmonic * spacing) + 0.03 * heard, heard) + 1.5
        first += 2
    before = (
        comb(evidence.leak.before, spacing, 1.0, 1.0)
        if residual_echo.sounds(evidence.leak)
        else whole
    )
    floor = comb(evidence.spectra.floor, spacing, 1.0, 1.0)
    cues = (
        _against(before, whole),
        _against(before, floor),
        2 * whole / math.sqrt(inner(long, long)),
        3 * whole_short / math.sqrt(inner(short, short)),
        2 * own / math.sqrt(inner(evidence.own, evidence.own)),
        _against(comb(long, spacing, 0.5, 1.0), whole),
        _against(comb(short, spacing, 0.5, 1.0), whole_short),
        _against(comb(long, spacing, 1.0, 2.0), whole),
        _against(comb(short, spacing, 1.0, 2.0), whole_short),
        _against(comb(evidence.own, spacing, 1.0, 2.0), whole),
        _against(whole, floor),
        _against(comb(leaked, spacing, 1.0, 1.0) + 0.03 * whole, whole) + 1.5,
        _against(own, whole),
        _scaled(decibels(own * own) - evidence.loudest_db),
    )
    _put(row, first, cues)
