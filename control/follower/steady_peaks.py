"""The microphone's steady partials, less those of mains hum, and with our own sound marked."""

import numpy as np

from ...base.jit import Ints, Record, Records, array, kernel
from .steady_spectrum import BIN_HZ, BINS, MARGIN_BINS, SteadySpectrum, prominence_db

_MAX_PEAKS = 128
_LOWEST_BIN = 20
_MIN_PROMINENCE_DB, _RANGE_DB, _FULL_WEIGHT_ABOVE_FLOOR_DB = 7.0, 45.0, 25.0
_OWN_PROMINENCE_DB, _OWN_RANGE_DB = 5.0, 70.0  # The loudspeakers' signal is judged more readily.
# The mains frequency is searched for within 0.3 Hz of 50 and of 60 Hz.
_MAINS_STEP_HZ, _MAINS_STEPS, _HUM_TOLERANCE_HZ, _MIN_HUM_PEAKS = 0.02, 15, 0.8, 3
# A plucked string's partial rises and falls by the second number. That can be told from other
# sound only where the partial has the first as its prominence.
_CLEAR_DB, _PLUCKED_SWING_DB = 15.0, 4.0
_MIN_PLUCKED_PEAKS, _PLUCKED_RATIO = 4, 1.5


class Peak(Record):
    """One steady partial."""

    hz: float
    level_db: float
    weight: float  # from 0 to 1: less for a peak that is faint, or hardly stands out
    is_own: bool  # whether the engine holds it too, so that it may have come from the loudspeakers
    is_clear: bool  # whether it stands so far above other sound that `swing_db` is its own
    swing_db: float  # 0 for a partial that has only just begun


class Peaks(Record):
    """The steady partials, from the lowest up."""

    peaks: Records[Peak] = array(Peak, _MAX_PEAKS)
    count: int
    nearest: Ints = array(np.int64, BINS)  # the index of the peak that is nearest to each bin


@kernel
def find(found: Peaks, microphone: SteadySpectrum, reference: SteadySpectrum) -> None:
    """List the microphone's peaks. `reference` is the spectrum of what the engine plays."""
    levels_db, found.count = microphone.steady_db, 0
    floor_db = _highest_db(microphone) - _RANGE_DB
    own_floor_db = _highest_db(reference) - _OWN_RANGE_DB
    for k in range(_LOWEST_BIN, BINS - MARGIN_BINS - 1):
        below, level_db, above = levels_db[k - 1], levels_db[k], levels_db[k + 1]
        is_peak = below < level_db >= above and level_db > floor_db and found.count < _MAX_PEAKS
        if is_peak and prominence_db(levels_db, k) > _MIN_PROMINENCE_DB:
            peak = found.peaks[found.count]
            peak.hz = BIN_HZ * (k + 0.5 * (above - below) / (2 * level_db - below - above))
            peak.level_db, peak.is_own = level_db, _is_held(reference, k, own_floor_db)
            above_floor = min((level_db - floor_db) / _FULL_WEIGHT_ABOVE_FLOOR_DB, 1.0)
            peak.weight = above_floor * min(prominence_db(levels_db, k) / _CLEAR_DB, 1.0)
            is_lasting = prominence_db(microphone.low_db, k) > _MIN_PROMINENCE_DB
            peak.is_clear = prominence_db(microphone.usual_db, k) > _CLEAR_DB
            peak.swing_db = (microphone.usual_db[k] - microphone.low_db[k]) * is_lasting
            found.count += 1
    for nominal_hz in (50.0, 60.0):
        _remove_hum(found, nominal_hz)
    peaks, index = found.peaks, 0
    for k in range(BINS):
        while index + 1 < found.count and peaks[index].hz + peaks[index + 1].hz < 2 * k * BIN_HZ:
            index += 1
        found.nearest[k] = index


@kernel
def from_harmonic_hz(hz: float, f0_hz: float) -> float:
    """Return the distance from a frequency to the nearest harmonic of `f0_hz`."""
    return abs(hz - f0_hz * max(int(hz / f0_hz + 0.5), 1))


@kernel
def count_plucked(found: Peaks, f0_hz: float) -> tuple[int, int]:
    """Count the clear peaks on the harmonics of `f0_hz` that rise and fall, and the others."""
    plucked = constant = 0
    for index in range(found.count):
        peak = found.peaks[index]
        if peak.is_clear and from_harmonic_hz(peak.hz, f0_hz) < _HUM_TOLERANCE_HZ:
            plucked += peak.swing_db > _PLUCKED_SWING_DB
            constant += peak.swing_db <= _PLUCKED_SWING_DB
    return plucked, constant


@kernel
def _highest_db(spectrum: SteadySpectrum) -> float:
    """Return the highest steady level of any bin."""
    highest_db = -200.0
    for k in range(_LOWEST_BIN, BINS):
        highest_db = max(highest_db, spectrum.steady_db[k])
    return highest_db


@kernel
def _is_held(reference: SteadySpectrum, k: int, floor_db: float) -> bool:
    """Return whether the engine holds a partial at a bin or beside it."""
    for near in range(k - 1, k + 2):
        steady_db = prominence_db(reference.steady_db, near)
        is_prominent = max(steady_db, prominence_db(reference.usual_db, near)) > _OWN_PROMINENCE_DB
        if is_prominent and reference.usual_db[near] > floor_db:
            return True
    return False


@kernel
def _remove_hum(found: Peaks, nominal_hz: float) -> None:
    """Remove the harmonics of the mains, unless they rise and fall as a tanpura's do."""
    mains_hz, most = nominal_hz, 0
    for step in range(-_MAINS_STEPS, _MAINS_STEPS + 1):
        hz, count = nominal_hz + step * _MAINS_STEP_HZ, 0
        for index in range(found.count):
            count += from_harmonic_hz(found.peaks[index].hz, hz) < _HUM_TOLERANCE_HZ
        if count > most:
            mains_hz, most = hz, count
    plucked, constant = count_plucked(found, mains_hz)
    if most < _MIN_HUM_PEAKS or plucked >= max(_MIN_PLUCKED_PEAKS, _PLUCKED_RATIO * constant):
        return
    kept = 0
    for index in range(found.count):
        if from_harmonic_hz(found.peaks[index].hz, mains_hz) > 1.5 * _HUM_TOLERANCE_HZ:
            found.peaks[kept] = found.peaks[index]
            kept += 1
    found.count = kept
