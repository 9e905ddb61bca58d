"""The network's input at each hop: features of each candidate pitch, and of the whole frame.

Levels are relative to the singer's peak, the noise floor or the echo, so that the gain of the
microphone hardly matters. After a change to any feature, the network must be trained again.
"""

import math

import numpy as np

from ...base.jit import Floats, Record, array, kernel
from . import nccf, residual_echo
from .front_end import MAX_HUM_DB, MIN_LEVEL_DB, FrontEnd, max_hum_db, rms_db, semitones_from_mains
from .motion import harmonic_trend
from .nccf import BANDS, CANDIDATES, LAGS, MIDDLE_WINDOW, WINDOWS, climb_to_peak, lag_to_pitch
from .resampler import HOP, HOP_S
from .spectra import (
    BINS,
    EPSILON,
    FFT_SIZE,
    HARMONICS,
    comb_amplitude,
    dot,
    magnitude_at,
    power_to_db,
)

# A candidate's first features are the semitones from its pitch to each finer estimate of that
# pitch: one from each NCCF curve, and three from the short spectrum.
PITCH_ESTIMATES = BANDS * WINDOWS + 3
CANDIDATE_FEATURES, FRAME_FEATURES = 88, 35
# The frame's spectrum is summed in bands that start at these bins: 0, 0.16, 0.6, 1.4 and 2.8 kHz.
_BAND_EDGES = np.array([0, 10, 38, 90, 180, BINS])


class Features(Record):
    """The features of one hop. A missing candidate has a pitch of 0, and features of 0."""

    candidates: Floats = array(np.float32, CANDIDATES, CANDIDATE_FEATURES)
    frame: Floats = array(np.float32, FRAME_FEATURES)
    pitches: Floats = array(np.float32, CANDIDATES)  # MIDI numbers


@kernel
def compute(front_end: FrontEnd, features: Features) -> None:
    """Fill in the features of the hop that the front end has just analysed."""
    _write_frame_features(front_end, features.frame)
    for candidate in range(CANDIDATES):
        if candidate < front_end.nccf.candidate_count:
            _write_candidate_features(front_end, features, candidate)
        else:
            features.pitches[candidate] = 0
            for index in range(CANDIDATE_FEATURES):
                features.candidates[candidate, index] = 0


@kernel
def _scale_db(level_db: float) -> float:
    """Return a level as a feature: clipped to 50 dB either way, in units of 20 dB."""
    return min(max(level_db, -50.0), 50.0) / 20


@kernel
def _scale_ratio(amplitude: float, other_amplitude: float) -> float:
    """Return the ratio of two amplitudes as a feature, on the scale of `_scale_db`."""
    return _scale_db(2 * power_to_db((amplitude + EPSILON) / (other_amplitude + EPSILON)))


@kernel
def _quietness(level_db: float, hum_db: float) -> float:
    """Return 1 for a level up to that of the loudest hum, falling to 0 over the next 2 dB."""
    return min(max(1 - (level_db - hum_db) / 2, 0.0), 1.0)


@kernel
def _closeness(correlation: float) -> float:
    """Return a correlation on a logarithmic scale, which spreads out the values close to 1."""
    return -0.4 * math.log(max(1.003 - correlation, 0.003))


@kernel
def _write(row: Floats, first: int, values: tuple[float, ...]) -> int:
    """Copy values into `row` from index `first`, and return the index that follows them."""
    for index in range(len(values)):
        row[first + index] = values[index]
    return first + len(values)


@kernel
def _write_frame_features(front_end: FrontEnd, row: Floats) -> None:
    """Write the features that all candidates have in common: those of level, echo and stage."""
    samples, long, echo = front_end.samples, front_end.spectra.long, front_end.echo
    level_db, peak_db, floor_db = front_end.level_db, front_end.peak_db, front_end.noise_floor_db
    low_energy = front_end.nccf.bands[0].energies[front_end.nccf.newest_row, 0]
    high_energy = front_end.nccf.bands[1].energies[front_end.nccf.newest_row, 0]
    newest_db = rms_db(samples, 0, HOP)
    level_features = (
        _scale_db(level_db - peak_db),
        _scale_db(level_db - floor_db),
        _scale_db(peak_db - floor_db),
        # These three give the level's trend, over ever longer times.
        _scale_db(rms_db(samples, 0, 2 * HOP) - level_db) * 3,
        _scale_db(level_db - rms_db(samples, 5 * HOP, 5 * HOP)) * 3,
        _scale_db(level_db - rms_db(samples, 15 * HOP, 10 * HOP)),
        _scale_db(level_db + 45),
        # These two give each NCCF band's part in the newest hop.
        _scale_db(max(power_to_db(low_energy / HOP), MIN_LEVEL_DB) - newest_db) * 2,
        _scale_db(max(power_to_db(high_energy / HOP), MIN_LEVEL_DB) - newest_db) * 2,
        front_end.mains_correlation,
        _quietness(level_db, MAX_HUM_DB),
        math.exp(-front_end.hop_count * HOP_S),  # This is near 1 while the floors still settle.
    )
    # These two masks, 0 or 1, blank the features that have no meaning without a reference.
    playing = 1.0 * residual_echo.is_playing(echo)
    coupled = playing * echo.has_coupling
    power = dot(long, long)
    similarity = dot(long, echo.envelope) / math.sqrt(power * dot(echo.envelope, echo.envelope))
    echo_features = (
        playing + coupled,
        playing * _scale_db(echo.reference_db - echo.peak_reference_db),
        playing * similarity,
        coupled * _scale_db(echo.ratio_db - echo.coupling_db) * 2,
        coupled * _scale_db(echo.coupling_db + echo.peak_reference_db - peak_db),
        coupled * _scale_db(echo.coupling_db + echo.reference_db - level_db),
        _scale_db(power_to_db(dot(front_end.clean_spectrum, front_end.clean_spectrum) / power)),
        playing * _scale_ratio(dot(echo.before_onset, echo.envelope), dot(long, echo.envelope)),
        coupled * front_end.canceller.log_error_ratio * front_end.canceller.subtraction_gain * 2,
    )
    _write_stage_features(
        front_end, row, _write(row, _write(row, 0, level_features), echo_features)
    )


@kernel
def _write_stage_features(front_end: FrontEnd, row: Floats, first: int) -> None:
    """Write the frame's features that tell a singer from other instruments, from index `first`."""
    long, background = front_end.spectra.long, front_end.background
    level_db, sustained_db = front_end.level_db, front_end.sustained_peak_db
    power, moving_db = dot(long, long), power_to_db(front_end.motion.moving_fraction)
    background_db = power_to_db(dot(background.spectrum, background.spectrum))
    values = (
        _scale_db(level_db - sustained_db),
        _scale_db(sustained_db - background_db),
        _scale_db(power_to_db(power) - background_db),
        _scale_db(power_to_db(dot(background.foreground, background.foreground) / power)),
        _scale_db(moving_db) * 2 + 1,
        _scale_db(level_db + moving_db - front_end.moving_peak_db),
        _scale_db(front_end.moving_peak_db - sustained_db) * 2 + 1,
        _scale_db(power_to_db(dot(front_end.motion.tail, front_end.motion.tail) / power)) * 2,
        front_end.attack_db / 10,
    )
    first = _write(row, first, values)
    for band in range(len(_BAND_EDGES) - 1):
        band_power = 0.0
        for k in range(_BAND_EDGES[band], _BAND_EDGES[band + 1]):
            band_power += long[k] * long[k]
        row[first + band] = _scale_db(power_to_db(band_power / power) + 15)


@kernel
def _write_candidate_features(front_end: FrontEnd, features: Features, candidate: int) -> None:
    """Write one candidate's pitch and features.

    The features are, in order: the pitch estimates, the peak's height in each NCCF curve, further
    features of the period, features of the harmonics, and those of the harmonics on a stage.
    """
    correlation, row = front_end.nccf, features.candidates[candidate]
    whole_lag = correlation.candidate_lags[candidate]
    lag = nccf.interpolate_peak(correlation.combined, whole_lag)[0]
    features.pitches[candidate] = pitch = lag_to_pitch(lag)
    for band in range(BANDS):
        for window in range(WINDOWS):
            index = band * WINDOWS + window
            curve = correlation.bands[band].curves[window]
            peak_lag, height = climb_to_peak(curve, whole_lag, 1 + int(lag / 14))
            row[index], row[PITCH_ESTIMATES + index] = lag_to_pitch(peak_lag) - pitch, height
    f0_bins = FFT_SIZE / lag
    spectral_estimates = (
        _spectral_pitch_offset(front_end, front_end.spectra.short, f0_bins),
        _clearest_pitch_offset(front_end, f0_bins, 1),
        _clearest_pitch_offset(front_end, f0_bins, 2),
    )
    _write(row, BANDS * WINDOWS, spectral_estimates)
    first = PITCH_ESTIMATES + BANDS * WINDOWS
    first = _write_period_features(front_end, features, candidate, lag, first)
    first = _write_harmonic_features(front_end, f0_bins, row, first)
    _write_foreground_features(front_end, f0_bins, row, first)


@kernel
def _spectral_pitch_offset(front_end: FrontEnd, spectrum: Floats, f0_bins: float) -> float:
    """Return the semitones from a candidate to the pitch that best fits its harmonics' peaks.

    A peak counts less where echo, noise or the background could account for it.
    """
    weighted_sum, total_weight = 0.0, EPSILON**2
    for harmonic in range(1, min(HARMONICS, int((BINS - 4) / f0_bins)) + 1):
        k = int(harmonic * f0_bins + 0.5)
        position, height = climb_to_peak(spectrum, k, 1 + int(min(f0_bins / 6, 1)))
        noise = front_end.echo.spectrum[k] + 2 * front_end.spectra.noise_floor[k]
        noise += front_end.background.spectrum[k]
        weight = (height * harmonic) ** 2 * height**2 / (height**2 + 4 * noise**2 + EPSILON**2)
        weighted_sum += weight * (position / (harmonic * f0_bins) - 1)
        total_weight += weight
    return _offset_semitones(weighted_sum / total_weight)


@kernel
def _clearest_pitch_offset(front_end: FrontEnd, f0_bins: float, harmonics: int) -> float:
    """Return the semitones from a candidate to the pitch of its clearest harmonics.

    Each of the first `harmonics` counts by how far it stands above the background near it. A
    drone's loud partials then cannot pull the pitch of a soft voice.
    """
    short, background = front_end.spectra.short, front_end.background.spectrum
    weighted_sum, total_weight = 0.0, EPSILON**2
    for harmonic in range(1, min(harmonics, int((BINS - 4) / f0_bins)) + 1):
        k = int(harmonic * f0_bins + 0.5)
        position, height = climb_to_peak(short, k, 1 + int(min(f0_bins / 6, 1)))
        noise = (
            max(background[k - 2], background[k], background[k + 2]) + front_end.echo.spectrum[k]
        )
        weight = harmonic * (height / (2 * noise + 0.05 * height + EPSILON)) ** 3
        weighted_sum += weight * (position / (harmonic * f0_bins) - 1)
        total_weight += weight
    return _offset_semitones(weighted_sum / total_weight)


@kernel
def _offset_semitones(fraction: float) -> float:
    """Return a relative change of frequency in semitones, clipped to a tenth either way."""
    return math.log(1 + min(max(fraction, -0.1), 0.1)) * (12 / math.log(2))


@kernel
def _peak_height(curve: Floats, lag: float) -> float:
    """Return the height of an NCCF curve's peak near `lag`, or 0 past the curve's ends."""
    return climb_to_peak(curve, int(lag + 0.5), 1)[1] if 3 < lag < LAGS - 3 else 0.0


@kernel
def _write_period_features(
    front_end: FrontEnd, features: Features, candidate: int, lag: float, first: int
) -> int:
    """Write a candidate's features of pitch and correlation from `first`. Return the next index."""
    correlation, pitch = front_end.nccf, features.pitches[candidate]
    lags, mean_pitch = correlation.candidate_lags, front_end.mean_pitch
    low = correlation.bands[nccf.LOW_BAND].curves[MIDDLE_WINDOW]
    high = correlation.bands[nccf.HIGH_BAND].curves[MIDDLE_WINDOW]
    filtered = correlation.bands[nccf.FILTERED_BAND].curves[MIDDLE_WINDOW]
    averaged_lag, averaged_height = climb_to_peak(correlation.averaged, lags[candidate], 4)
    score, best_shorter_score = nccf.score(correlation, lags[candidate]), -1.0
    for other in range(correlation.candidate_count):
        if lags[other] < lags[candidate]:
            best_shorter_score = max(best_shorter_score, nccf.score(correlation, lags[other]))
    values = (
        (pitch - 60) / 18,
        min(max((pitch - mean_pitch) / 12, -2.0), 2.0) if mean_pitch else 0.0,
        math.exp(-8 * semitones_from_mains(pitch))
        * _quietness(front_end.level_db, max_hum_db(pitch)),
        max(3 * (score - nccf.score(correlation, lags[0])), -2.0),
        min(max(3 * (score - best_shorter_score), -2.0), 2.0),
        # These three tell how long the period has lasted, and how far it has lately moved.
        averaged_height,
        _peak_height(correlation.lasting, lag),
        0.4 * math.log(abs(lag_to_pitch(averaged_lag) - pitch) + 0.005) + 1,
        _closeness(_peak_height(low, lag)),
        _closeness(_peak_height(high, lag)),
        _closeness(_peak_height(filtered, lag)),
        # Peaks at fractions or multiples of the lag reveal a candidate in the wrong octave.
        _peak_height(low, lag / 2),
        _peak_height(high, lag / 2),
        _peak_height(filtered, lag / 2),
        _peak_height(correlation.combined, lag / 3),
        _peak_height(correlation.combined, lag * 2),
    )
    return _write(features.candidates[candidate], first, values)


@kernel
def _write_harmonic_features(front_end: FrontEnd, f0_bins: float, row: Floats, first: int) -> int:
    """Write the features of the spectra at the harmonics from `first`. Return the next index."""
    short, long, clean = front_end.spectra.short, front_end.spectra.long, front_end.clean_spectrum
    echo = front_end.echo.spectrum
    long_comb = comb_amplitude(long, f0_bins, 1.0, 1.0)
    short_comb = comb_amplitude(short, f0_bins, 1.0, 1.0)
    clean_comb = comb_amplitude(clean, f0_bins, 1.0, 1.0)
    for harmonic in (0.5, 1.0, 1.5, 2.0, 3.0, 4.0):
        row[first] = 1 + _scale_ratio(magnitude_at(long, harmonic * f0_bins), long_comb)
        first += 1
    for harmonic in (1.0, 2.0, 3.0):
        position = harmonic * f0_bins
        partial = magnitude_at(long, position)
        row[first] = 1 + _scale_ratio(magnitude_at(short, position), short_comb)
        row[first + 1] = _scale_ratio(magnitude_at(echo, position) + 0.03 * partial, partial) + 1.5
        first += 2
    before_onset_comb = (
        comb_amplitude(front_end.echo.before_onset, f0_bins, 1.0, 1.0)
        if residual_echo.is_playing(front_end.echo)
        else long_comb
    )
    floor_comb = comb_amplitude(front_end.spectra.noise_floor, f0_bins, 1.0, 1.0)
    values = (
        # These two tell whether the harmonics were there before the engine played them.
        _scale_ratio(before_onset_comb, long_comb),
        _scale_ratio(before_onset_comb, floor_comb),
        # These three tell how much of each spectrum the harmonics explain.
        2 * long_comb / math.sqrt(dot(long, long)),
        3 * short_comb / math.sqrt(dot(short, short)),
        2 * clean_comb / math.sqrt(dot(clean, clean)),
        # Energy halfway between the harmonics suggests that the pitch is an octave lower.
        _scale_ratio(comb_amplitude(long, f0_bins, 0.5, 1.0), long_comb),
        _scale_ratio(comb_amplitude(short, f0_bins, 0.5, 1.0), short_comb),
        # Weak odd harmonics suggest that the pitch is an octave higher.
        _scale_ratio(comb_amplitude(long, f0_bins, 1.0, 2.0), long_comb),
        _scale_ratio(comb_amplitude(short, f0_bins, 1.0, 2.0), short_comb),
        _scale_ratio(comb_amplitude(clean, f0_bins, 1.0, 2.0), long_comb),
        # The rest compare the harmonics with the noise, the echo and the singer's peak level.
        _scale_ratio(long_comb, floor_comb),
        _scale_ratio(comb_amplitude(echo, f0_bins, 1.0, 1.0) + 0.03 * long_comb, long_comb) + 1.5,
        _scale_ratio(clean_comb, long_comb),
        _scale_db(power_to_db(clean_comb * clean_comb) - front_end.peak_db),
    )
    return _write(row, first, values)


@kernel
def _contrast(spectrum: Floats, f0_bins: float, first: int, last: int) -> float:
    """Return how far these harmonics stand above the gaps between them, from -1 to 1."""
    total, below = 0.0, magnitude_at(spectrum, (first - 0.5) * f0_bins)
    for harmonic in range(first, last + 1):
        peak = magnitude_at(spectrum, harmonic * f0_bins)
        above = magnitude_at(spectrum, (harmonic + 0.5) * f0_bins)
        total += (2 * peak - below - above) / (2 * peak + below + above + EPSILON)
        below = above
    return total / (last + 1 - first)


@kernel
def _write_foreground_features(
    front_end: FrontEnd, f0_bins: float, row: Floats, first: int
) -> None:
    """Write the features that tell a singer's harmonics from an instrument's, from `first`."""
    long, motion, background = front_end.spectra.long, front_end.motion, front_end.background
    foreground, moving = background.foreground, motion.moving
    long_comb = comb_amplitude(long, f0_bins, 1.0, 1.0)
    foreground_comb = comb_amplitude(foreground, f0_bins, 1.0, 1.0) + 0.01 * long_comb
    moving_comb = comb_amplitude(moving, f0_bins, 1.0, 1.0)
    growth = _scale_ratio(long_comb, comb_amplitude(motion.earlier, f0_bins, 1.0, 1.0))
    for harmonic in (1.0, 2.0, 3.0):
        position = harmonic * f0_bins
        partial = magnitude_at(long, position)
        row[first] = 1 + 1.5 * _scale_ratio(magnitude_at(moving, position), partial)
        row[first + 1] = 1 + _scale_ratio(magnitude_at(background.spectrum, position), partial)
        first += 2
    values = (
        # These five describe what the background leaves of the harmonics.
        1 + _scale_ratio(comb_amplitude(background.spectrum, f0_bins, 1.0, 1.0), long_comb),
        min(2 * foreground_comb / math.sqrt(dot(foreground, foreground)), 2.5),
        _scale_db(power_to_db(foreground_comb**2) - front_end.sustained_peak_db),
        _scale_ratio(comb_amplitude(foreground, f0_bins, 0.5, 1.0), foreground_comb),
        _scale_ratio(comb_amplitude(foreground, f0_bins, 1.0, 2.0), foreground_comb),
        # These four tell how much the harmonics waver.
        1 + 1.5 * _scale_ratio(moving_comb, long_comb),
        1
        + 1.5
        * _scale_ratio(
            comb_amplitude(moving, f0_bins, 4.0, 1.0), comb_amplitude(long, f0_bins, 4.0, 1.0)
        ),
        2 * moving_comb / math.sqrt(dot(moving, moving)),
        _scale_db(power_to_db(moving_comb**2) - front_end.moving_peak_db),
        # These five tell whether the harmonics grow, or die away as after a stroke or in a room.
        3 * _scale_ratio(comb_amplitude(front_end.spectra.short, f0_bins, 1.0, 1.0), long_comb),
        2 * growth,
        math.tanh(25 * growth),
        2 * harmonic_trend(motion, long, f0_bins),
        2 * _scale_ratio(comb_amplitude(motion.tail, f0_bins, 1.0, 1.0), long_comb),
        # A drum has few partials that are harmonic, and a reed has very many.
        2 * _contrast(long, f0_bins, 1, 3),
        2 * _contrast(long, f0_bins, 4, 8),
        2 * _contrast(long, f0_bins, 9, 16),
        2 * _contrast(foreground, f0_bins, 1, 6),
        2 * _contrast(moving, f0_bins, 1, 6),
    )
    _write(row, first, values)
