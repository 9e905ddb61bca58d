"""A fast first estimate of the pitch, by the method of pYIN (Mauch and Dixon, 2014).

Each dip of YIN's normalised difference function gets a probability, and Viterbi decoding picks a
path through the dips. Three things make this fast: long lags are sampled sparsely, sums over
blocks of one hop serve all overlapping windows, and the path runs through a few candidates in
each frame rather than through every pitch.
"""

import math

import numpy as np

from ...base.jit import Floats, Ints, offline_kernel
from .timing import HOP, RATE_HZ, frame_count

LOWEST_HZ = 30.0
HIGHEST_HZ = 4_400.0
_CANDIDATES = 5  # periods that are kept for each frame
_SILENT_POWER_RATIO = 10 ** (-65 / 10)  # relative to the loudest frame
_CLEAN_DIP = 0.005  # Dips that fall below this value count as about equally deep.
_TAKEOVER_RATIO = 3.0  # A dip that is this many times lower takes half of the probability.
# The costs of the Viterbi transitions are in nats.
_VOICING_SWITCH_COST = 10.0
_COST_PER_SEMITONE = 1.5
_MAX_LEAP_COST = 24.0


def _make_lags() -> Ints:
    """Return the lags to try, in samples: every short lag, then steps of at most 1 in 150."""
    lags = [1]
    while lags[-1] < RATE_HZ / LOWEST_HZ:
        lags.append(lags[-1] + max(1, lags[-1] // 150))
    return np.array(lags)


_LAGS = _make_lags()
_LAG_STEPS = np.diff(_LAGS, prepend=0).astype(float)
# Each lag's window takes in this many blocks on both sides of the frame's block.
_HALF_WINDOW_BLOCKS = np.maximum(2, _LAGS // HOP + 1)


def track(audio: Floats) -> Floats:
    """Return the f0 in hertz of each frame of audio at RATE_HZ, or 0 for an unvoiced frame."""
    margin = int(_LAGS[-1]) + 2 * HOP
    filtered = np.pad(_band_pass(audio), margin)
    block_sums = _block_differences(filtered, margin, frame_count(len(audio)))
    periods, probabilities = _find_candidates(block_sums)
    probabilities[periods > len(audio) / 2] = 0
    return viterbi(periods, probabilities)


@offline_kernel
def _band_pass(audio: Floats) -> Floats:
    """Return the audio through a two-pole high-pass at 40 Hz and a two-pole low-pass at 4 kHz.

    Rumble and high-frequency noise would otherwise fill the dips.
    """
    highpass_coefficient = 1 - math.exp(-2 * math.pi * 40 / RATE_HZ)
    lowpass_coefficient = 1 - math.exp(-2 * math.pi * 4e3 / RATE_HZ)
    out = np.empty(len(audio), np.float32)
    rumble_1 = rumble_2 = lowpass_1 = lowpass_2 = 0.0
    for n in range(len(audio)):
        rumble_1 += highpass_coefficient * (audio[n] + 1e-20 - rumble_1)
        rumble_2 += highpass_coefficient * (audio[n] - rumble_1 - rumble_2)
        lowpass_1 += lowpass_coefficient * (audio[n] - rumble_1 - rumble_2 - lowpass_1)
        lowpass_2 += lowpass_coefficient * (lowpass_1 - lowpass_2)
        out[n] = lowpass_2
    return out


@offline_kernel
def _block_differences(audio: Floats, margin: int, block_count: int) -> Floats:
    """Return the squared differences (frames, lags), each summed over a hop centred on its frame.

    The audio has `margin` samples of padding at each end.
    """
    block_sums = np.empty((block_count, len(_LAGS)), np.float32)
    for block in range(block_count):
        for index, lag in enumerate(_LAGS):
            first = margin + block * HOP - HOP // 2 - lag // 2
            total = np.float32(0)
            for n in range(HOP):
                difference = audio[np.uint64(first + n)] - audio[np.uint64(first + lag + n)]
                total += difference * difference
            block_sums[block, index] = total
    return block_sums


@offline_kernel
def _normalised_difference(block_sums: Floats, frame: int, out: Floats) -> float:
    """Write YIN's normalised difference at each lag to `out`, and return the frame's power.

    The window spans 27 ms, or two periods if that is longer. The power has an arbitrary scale.
    """
    out[:] = 0
    widest, block_count = _HALF_WINDOW_BLOCKS[-1], len(block_sums)
    for block in range(max(frame - widest, 0), min(frame + widest + 1, block_count)):
        first_lag = np.searchsorted(_HALF_WINDOW_BLOCKS, abs(block - frame))
        totals, terms = out[first_lag:], block_sums[block, first_lag:]
        for index in range(len(totals)):
            totals[index] += terms[index]
    for index in range(len(_LAGS)):
        half_window = _HALF_WINDOW_BLOCKS[index]
        out[index] /= min(frame, half_window) + min(block_count - frame, half_window + 1)
    cumulative = 1e-30
    for index in range(len(_LAGS)):
        cumulative += out[index] * _LAG_STEPS[index]
        out[index] *= _LAGS[index] / cumulative
    return cumulative


@offline_kernel
def _voiced_probability(dip: float) -> float:
    """Return the probability that YIN's threshold lies above a dip, under a Beta(2, 8) prior."""
    x = min(max(dip, 0.0), 1.0)
    return (1 - x) ** 8 * (1 + 8 * x)


@offline_kernel
def _weigh_dips(difference: Floats, periods: Floats, probabilities: Floats) -> None:
    """Divide a frame's probability of being voiced among the dips of its normalised difference.

    The likeliest dips are written to `periods`, in samples, and to `probabilities`.

    Every multiple of the period dips about as low as the period does. A strong partial dips at a
    fraction of the period, but not as low. So a longer period takes probability from the shorter
    ones according to how many times lower its dip is. A fixed threshold would mistake the strong
    partial for the fundamental.
    """
    lowest_dip = 1.0
    for index in range(int(RATE_HZ / HIGHEST_HZ), len(_LAGS) - 1):
        left, middle, right = difference[index - 1], difference[index], difference[index + 1]
        if not (middle < left and middle <= right):
            continue
        shift = 0.5 * (left - right) / (left - 2 * middle + right)
        dip = max(middle - 0.25 * (left - right) * shift, 0.0)
        if dip >= lowest_dip:
            continue
        odds = ((lowest_dip + _CLEAN_DIP) / (dip + _CLEAN_DIP) / _TAKEOVER_RATIO) ** 4
        voiced = _voiced_probability(dip)
        probability = max(
            odds / (1 + odds) * voiced,
            (voiced - _voiced_probability(lowest_dip)) * (1 - dip / lowest_dip),
        )
        probabilities *= min(1.0, (voiced - probability) / (probabilities.sum() + 1e-12))
        lowest_dip = dip
        slot = probabilities.argmin()
        if probability > probabilities[slot]:
            probabilities[slot] = probability
            periods[slot] = _LAGS[index] + shift * (_LAGS[index + 1] - _LAGS[index])


@offline_kernel
def _find_candidates(block_sums: Floats) -> tuple[Floats, Floats]:
    """Return the likeliest periods in samples and their probabilities, as (frames, candidates)."""
    periods = np.ones((len(block_sums), _CANDIDATES))
    probabilities = np.zeros((len(block_sums), _CANDIDATES))
    powers = np.empty(len(block_sums))
    difference = np.empty(len(_LAGS))
    for frame in range(len(block_sums)):
        powers[frame] = _normalised_difference(block_sums, frame, difference)
        _weigh_dips(difference, periods[frame], probabilities[frame])
    silent_power = max(_SILENT_POWER_RATIO * powers.max(), 1e-12)
    for frame in range(len(block_sums)):
        if powers[frame] <= silent_power:
            probabilities[frame] = 0
    return periods, probabilities


@offline_kernel
def viterbi(periods: Floats, probabilities: Floats) -> Floats:
    """Return the f0 in hertz along the likeliest path through the candidates, or 0 if unvoiced.

    Each frame has a state for each of its candidates, and then one for being unvoiced.
    """
    frames, unvoiced = periods.shape
    semitones = 12 * np.log2(periods)
    backpointers = np.zeros((frames, unvoiced + 1), np.int8)
    costs, new_costs = np.zeros(unvoiced + 1), np.zeros(unvoiced + 1)
    for frame in range(frames):
        for state in range(unvoiced + 1):
            best_cost = np.inf
            for previous in range(unvoiced + 1):
                if state == unvoiced or previous == unvoiced:
                    transition_cost = 0.0 if state == previous else _VOICING_SWITCH_COST
                else:
                    leap = abs(semitones[frame, state] - semitones[max(frame - 1, 0), previous])
                    transition_cost = min(_COST_PER_SEMITONE * leap, _MAX_LEAP_COST)
                if costs[previous] + transition_cost < best_cost:
                    best_cost = costs[previous] + transition_cost
                    backpointers[frame, state] = previous
            if state == unvoiced:
                probability = 0.01 * (1.001 - probabilities[frame].sum())
            else:
                probability = probabilities[frame, state]
            new_costs[state] = best_cost - math.log(max(probability, 1e-30))
        costs, new_costs = new_costs, costs
    f0_hz = np.zeros(frames)
    state = int(costs.argmin())
    for frame in range(frames - 1, -1, -1):
        if state != unvoiced:
            f0_hz[frame] = RATE_HZ / periods[frame, state]
        state = backpointers[frame, state]
    return f0_hz
