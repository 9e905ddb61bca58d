"""The tracker's signal processing: resampling, echo control, correlation, spectra and levels."""

import numpy as np

from ...base.jit import Floats, Record, array, kernel
from ...base.units import db_to_gain, hz_to_midi, midi_to_hz
from . import background, echo_canceller, motion, nccf, resampler, residual_echo, spectra
from .resampler import HOP, HOP_S, RATE_HZ
from .spectra import BINS, EPSILON, FFT_SIZE, comb_amplitude, dot, power_to_db

MIN_LEVEL_DB = -120.0
MAX_HUM_DB = -35.0  # A louder sound at 100 or 120 Hz is a note, however steady it is.
MAX_LOW_HUM_DB = -20.0  # the same limit at 50 or 60 Hz, where few can sing
_LOW_HUM_PITCH = 36.0  # The pitches of 50 and 60 Hz lie under this.
_MAINS_LAG = RATE_HZ // 10  # 0.1 s, which is a whole number of periods of both 50 and 60 Hz
_MAINS_WINDOW = 8 * HOP  # the samples that are correlated at that lag
_MAINS_PITCHES = hz_to_midi(np.array([50.0, 60.0, 100.0, 120.0, 150.0, 180.0]))
_SETTLING_HOPS = 40  # At the start, the noise floors follow the input freely for up to this long.
_MAX_UNISON = 0.35  # The echo canceller adapts only while `unison` is below this.
_SUSTAIN_HOPS = 32  # A level counts as sustained once a pitch has held it for this long.
_PEAK_DECAY_DB_PER_S = 0.3
_OVERLOAD_DB = 3.0  # Input this loud is a fault, and says nothing of the singer's level.


class FrontEnd(Record):
    """All that is measured of the microphone and the reference at each hop."""

    nccf: nccf.Nccf
    spectra: spectra.Spectra
    motion: motion.Motion
    background: background.Background
    echo: residual_echo.ResidualEcho
    canceller: echo_canceller.EchoCanceller
    microphone: resampler.Resampler
    reference: resampler.Resampler
    samples: Floats = array(np.float32, _MAINS_LAG + _MAINS_WINDOW)  # the microphone, newest first
    clean_spectrum: Floats = array(np.float32, BINS)  # the long spectrum less the estimated echo
    level_db: float  # the RMS level of the last 20 ms
    peak_db: float  # the highest level of pitched sound, which decays slowly
    noise_floor_db: float
    # These rings hold the recent levels of pitched sound, and those of its moving spectrum.
    pitched_levels_db: Floats = array(np.float32, 2, _SUSTAIN_HOPS)
    # These are the slowly decaying peaks of those two levels, once sustained. A drum stroke dies
    # away too soon to raise the first, and a drone is too steady to raise the second.
    sustained_peak_db: float
    moving_peak_db: float
    attack_db: float  # the steepest recent rise in level, which decays within 0.3 s
    mean_pitch: float  # a running mean of the loud, clear pitches, or 0 before the first
    mains_correlation: float  # the correlation of the input with that of 0.1 s ago
    hop_count: int
    tracked_pitch: float  # the tracker's last decision, or 0, which the caller sets
    unison: float  # the fraction of the reference's power that has lain on the singer's harmonics


def prepare(front_end: FrontEnd, microphone_rate_hz: float, reference_rate_hz: float) -> None:
    """Set up a zeroed front end for inputs at these sample rates."""
    resampler.prepare(front_end.microphone, microphone_rate_hz)
    resampler.prepare(front_end.reference, reference_rate_hz)
    nccf.prepare(front_end.nccf)
    spectra.prepare(front_end.spectra)
    residual_echo.prepare(front_end.echo)
    echo_canceller.prepare(front_end.canceller)
    background.prepare(front_end.background)
    front_end.peak_db = front_end.sustained_peak_db = front_end.moving_peak_db = MIN_LEVEL_DB
    front_end.pitched_levels_db[:] = MIN_LEVEL_DB


@kernel
def push_sample(front_end: FrontEnd, sample: float) -> bool:
    """Take a microphone sample. If it completes a hop, analyse that hop and return True."""
    resampler.push_sample(front_end.microphone, sample)
    if front_end.microphone.sample_count < (front_end.hop_count + 1) * HOP:
        return False
    front_end.hop_count += 1
    _analyse_hop(front_end)
    _update_levels(front_end)
    _update_sustained_peaks(front_end)
    _update_background(front_end)
    front_end.mains_correlation = _mains_correlation(front_end.samples)
    return True


@kernel
def _analyse_hop(front_end: FrontEnd) -> None:
    """Update the echo estimate, the correlation and the spectra."""
    samples, magnitudes, echo = front_end.samples, front_end.spectra, front_end.echo
    reference = front_end.reference
    if front_end.hop_count % residual_echo.UPDATE_HOPS == 0 and reference.sample_count:
        # The reference borrows `samples`, which the microphone fills again below.
        resampler.copy_newest_first(reference, reference.sample_count, samples[:FFT_SIZE])
        spectra.update_reference(magnitudes, samples)
        residual_echo.update(echo, magnitudes.reference, magnitudes.long, magnitudes.short)
    resampler.copy_newest_first(front_end.microphone, front_end.hop_count * HOP, samples)
    if residual_echo.is_playing(echo) and echo.has_coupling:
        _cancel_echo(front_end)
        _correlate(front_end, front_end.canceller.residual)
    else:
        front_end.unison = 1.0
        _correlate(front_end, samples)
    spectra.update_microphone(magnitudes, samples, front_end.hop_count < _SETTLING_HOPS)
    motion.update(front_end.motion, magnitudes)
    for k in range(BINS):
        front_end.clean_spectrum[k] = max(
            magnitudes.long[k] - np.float32(1.5) * echo.spectrum[k], 0
        )


@kernel
def _correlate(front_end: FrontEnd, samples: Floats) -> None:
    """Advance the correlation by the newest hop of `samples`, with and without the background."""
    background.suppress(front_end.background, samples)
    nccf.update(front_end.nccf, samples, front_end.background.filtered)


@kernel
def _cancel_echo(front_end: FrontEnd) -> None:
    """Run the echo canceller, and let it adapt unless the accompanist doubles the singer."""
    reference = front_end.spectra.reference
    front_end.unison *= 0.995 if front_end.tracked_pitch else 0.8
    if front_end.tracked_pitch:
        f0_bins = midi_to_hz(front_end.tracked_pitch) / spectra.BIN_HZ
        harmonic_power = spectra.SINE_WIDTH_BINS * comb_amplitude(reference, f0_bins, 1.0, 1.0) ** 2
        fraction = harmonic_power / dot(reference, reference)
        front_end.unison += 0.1 * max(fraction - front_end.unison, 0.0)
    echo_canceller.process_hop(
        front_end.canceller,
        front_end.samples,
        front_end.reference,
        front_end.hop_count * HOP,
        db_to_gain(front_end.echo.coupling_db) ** 2,
        front_end.unison < _MAX_UNISON,
    )


@kernel
def _update_levels(front_end: FrontEnd) -> None:
    """Update the level, the noise floor, and the singer's peak level and mean pitch."""
    front_end.level_db = level_db = rms_db(front_end.samples, 0, 5 * HOP)
    floor_db = front_end.noise_floor_db
    floor_db = min(floor_db + 2 * HOP_S, 0.9 * floor_db + 0.1 * level_db)
    is_settling = front_end.hop_count < _SETTLING_HOPS // 2
    front_end.noise_floor_db = min(level_db if is_settling else floor_db, MAX_HUM_DB)
    # A very loud peak is forgotten quickly, so that one blast does not mask later singing.
    decay_db_per_s = 20 if front_end.peak_db > -6 else _PEAK_DECAY_DB_PER_S
    front_end.peak_db = max(front_end.peak_db - decay_db_per_s * HOP_S, MIN_LEVEL_DB)
    best_lag = front_end.nccf.candidate_lags[0]
    if front_end.nccf.candidate_count and front_end.nccf.combined[best_lag] > 0.6:
        front_end.peak_db += 0.2 * max(level_db - front_end.peak_db, 0.0)
        if front_end.noise_floor_db + 15 < level_db < front_end.peak_db - 20:
            front_end.peak_db -= 2 * HOP_S  # The microphone may have been turned down.
        if level_db > front_end.peak_db - 12:
            coefficient = 0.005 if front_end.mean_pitch else 1.0
            pitch = nccf.lag_to_pitch(best_lag)
            front_end.mean_pitch += coefficient * (pitch - front_end.mean_pitch)


@kernel
def _update_sustained_peaks(front_end: FrontEnd) -> None:
    """Update the peaks of the sustained levels, and the measure of a recent attack."""
    correlation, levels_db = front_end.nccf, front_end.pitched_levels_db
    is_pitched = correlation.combined[correlation.candidate_lags[0]] > 0.55
    is_sung = is_pitched and front_end.level_db < _OVERLOAD_DB
    level_db = front_end.level_db if is_sung else MIN_LEVEL_DB
    slot = front_end.hop_count % _SUSTAIN_HOPS
    levels_db[0, slot] = level_db
    levels_db[1, slot] = level_db + power_to_db(front_end.motion.moving_fraction)
    front_end.sustained_peak_db = _held_peak_db(
        front_end, front_end.sustained_peak_db, levels_db[0]
    )
    front_end.moving_peak_db = _held_peak_db(front_end, front_end.moving_peak_db, levels_db[1])
    rise_db = rms_db(front_end.samples, 0, 2 * HOP) - rms_db(front_end.samples, 2 * HOP, 4 * HOP)
    front_end.attack_db = max(0.96 * front_end.attack_db, min(rise_db, 30.0), EPSILON)


@kernel
def _held_peak_db(front_end: FrontEnd, peak_db: float, levels_db: Floats) -> float:
    """Return a peak one hop later, raised to the least of `levels_db` if that is higher."""
    sustained_db = front_end.peak_db
    for level_db in levels_db:
        sustained_db = min(sustained_db, level_db)
    decayed_db = min(peak_db - _PEAK_DECAY_DB_PER_S * HOP_S, front_end.peak_db)
    return max(decayed_db, sustained_db, MIN_LEVEL_DB)


@kernel
def _update_background(front_end: FrontEnd) -> None:
    """Learn the background, fastest while the input is steady or well under the singer's level."""
    steadiness = max(1 - front_end.motion.moving_fraction / 0.25, 0.0)
    softness = min(max((front_end.sustained_peak_db - front_end.level_db - 8) / 6, 0.0), 1.0)
    # Once a singer has been heard to waver, steady sound above the background may be a held note.
    learned = front_end.background.spectrum
    has_wavered = front_end.moving_peak_db > front_end.sustained_peak_db - 6
    is_held = has_wavered and front_end.level_db - 6 > power_to_db(dot(learned, learned))
    likelihood = max(0.5 * softness, steadiness * (0.2 if is_held else 1.0))
    smoothed = front_end.spectra.smoothed
    background.learn(front_end.background, smoothed, front_end.clean_spectrum, likelihood)
    if front_end.hop_count % background.DESIGN_HOPS == 0:
        background.design_filter(front_end.background, front_end.spectra, front_end.peak_db)


@kernel
def _mean_product(samples: Floats, first: int, other_first: int, count: int) -> float:
    """Return the mean product of two runs of `count` samples, which start at these indexes."""
    total = np.float32(0)
    for n in range(count):
        total += samples[np.uint64(first + n)] * samples[np.uint64(other_first + n)]
    return float(total) / count


@kernel
def rms_db(samples: Floats, first: int, count: int) -> float:
    """Return the RMS level in decibels of `count` samples from index `first`."""
    return max(power_to_db(_mean_product(samples, first, first, count)), MIN_LEVEL_DB)


@kernel
def _mains_correlation(samples: Floats) -> float:
    """Return the normalised correlation across 0.1 s, which is near 1 for mains hum."""
    new_power = _mean_product(samples, 0, 0, _MAINS_WINDOW)
    old_power = _mean_product(samples, _MAINS_LAG, _MAINS_LAG, _MAINS_WINDOW)
    product = _mean_product(samples, 0, _MAINS_LAG, _MAINS_WINDOW)
    return product / (0.5 * (new_power + old_power) + EPSILON**2)


@kernel
def semitones_from_mains(pitch: float) -> float:
    """Return the distance from a pitch to the nearest low harmonic of the mains, at most 1."""
    semitones = 1.0
    for mains_pitch in _MAINS_PITCHES:
        semitones = min(semitones, abs(pitch - mains_pitch))
    return semitones


@kernel
def max_hum_db(pitch: float) -> float:
    """Return the highest level at which a sound at this pitch can be hum."""
    return MAX_LOW_HUM_DB if pitch < _LOW_HUM_PITCH else MAX_HUM_DB


@kernel
def is_hum(front_end: FrontEnd, pitch: float) -> bool:
    """Return whether the input is quiet, on a harmonic of the mains and steadier than a singer."""
    level_db = front_end.level_db
    is_steady = front_end.mains_correlation > 0.98 or level_db < front_end.noise_floor_db + 3
    return is_steady and level_db < max_hum_db(pitch) and semitones_from_mains(pitch) < 0.1


@kernel
def seems_only_echo(front_end: FrontEnd) -> bool:
    """Return whether the engine plays in full, and its echo explains a soft and steady input."""
    echo, clean, long = front_end.echo, front_end.clean_spectrum, front_end.spectra.long
    plays_in_full = (
        residual_echo.is_playing(echo) and echo.reference_db > echo.peak_reference_db - 5
    )
    is_explained = echo.ratio_db < echo.coupling_db + 2 and dot(clean, clean) < 0.1 * dot(
        long, long
    )
    is_soft = front_end.level_db < front_end.sustained_peak_db - 8
    return plays_in_full and is_explained and is_soft and front_end.motion.moving_fraction < 0.2
