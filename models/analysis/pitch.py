"""A fast first pass at the pitch, by the method of pYIN (Mauch and Dixon, 2014).

Each dip of YIN's normalised difference gets a probability, and Viterbi decoding picks a path
through them. It is quick because long lags are tried sparsely, block sums serve all overlapping
windows, and the path runs through a few candidates a frame rather than through every pitch.
"""

import math

import numpy as np

from ...base.jit import Floats, offline_kernel
from .timing import HOP, RATE_HZ, frame_count

LOWEST_HZ = 30.0
HIGHEST_HZ = 4_400.0
_CANDIDATES = 5
_SILENCE = 10 ** (-65 / 10)  # of the loudest frame's power
_CLEAN_DEPTH = 0.005  # dips deeper than this count as about equally deep
_TAKEOVER_RATIO = 3.0
_SWITCH_COST = 10.0  # between voiced and unvoiced; costs are in nats
_SEMITONE_COST = 1.5
_LEAP_COST = 24.0


def _lags() -> np.ndarray:
    lags = [1]
    while lags[-1] < RATE_HZ / LOWEST_HZ:
        lags.append(lags[-1] + max(1, lags[-1] // 150))
    return np.array(lags)


_LAGS = _lags()
_LAG_STEPS = np.diff(_LAGS, prepend=0).astype(float)
_REACHES = np.maximum(2, _LAGS // HOP + 1)  # blocks to each side of a frame that a lag sums


def track(audio: Floats) -> Floats:
    """The pitch of each frame in hertz, or 0 where there is none."""
    frames = frame_count(len(audio))
    margin = int(_LAGS[-1]) + 2 * HOP
    band = np.pad(_band_pass(audio), margin)
    periods, chances = _candidates(_block_differences(band, margin, frames))
    chances[periods > len(audio) / 2] = 0
    return _best_path(periods, chances)


@offline_kernel
def _band_pass(audio: Floats) -> Floats:
    """Take off rumble and hiss, which fill the dips, with two poles at each end."""
    low, high = (
        1 - math.exp(-2 * math.pi * 40 / RATE_HZ),
        1 - math.exp(-2 * math.pi * 4e3 / RATE_HZ),
    )
    out = np.empty(len(audio), np.float32)
    rumble = rest = once = twice = 0.0
    for n in range(len(audio)):
        rumble += low * (audio[n] + 1e-20 - rumble)
        rest += low * (audio[n] - rumble - rest)
        once += high * (audio[n] - rumble - rest - once)
        twice += high * (once - twice)
        out[n] = twice
    return out


@offline_kernel
def _block_differences(audio: Floats, margin: int, frames: int) -> Floats:
    """Squared differences (frames, lags), each summed over one hop centred on its frame."""
    sums = np.empty((frames, len(_LAGS)), np.float32)
    for frame in range(frames):
        for index, lag in enumerate(_LAGS):
            first = margin + frame * HOP - HOP // 2 - lag // 2
            total = np.float32(0)
            for n in range(HOP):
                difference = audio[np.uint64(first + n)] - audio[np.uint64(first + lag + n)]
                total += difference * difference
            sums[frame, index] = total
    return sums


@offline_kernel
def _normalised_difference(sums: Floats, frame: int, out: Floats) -> float:
    """YIN's function, over 27 ms or two periods if that is longer. Returns the frame's power."""
    out[:] = 0
    for block in range(max(frame - _REACHES[-1], 0), min(frame + _REACHES[-1] + 1, len(sums))):
        first = np.searchsorted(_REACHES, abs(block - frame))
        totals, added = out[first:], sums[block, first:]
        for index in range(len(totals)):
            totals[index] += added[index]
    for index in range(len(_LAGS)):
        out[index] /= min(frame, _REACHES[index]) + min(len(sums) - frame, _REACHES[index] + 1)
    running = 1e-30
    for index in range(len(_LAGS)):
        running += out[index] * _LAG_STEPS[index]
        out[index] *= _LAGS[index] / running
    return running


@offline_kernel
def _voicing(depth: float) -> float:
    """The share of YIN thresholds that a dip passes, for a Beta(2, 8) prior."""
    x = min(max(depth, 0.0), 1.0)
    return (1 - x) ** 8 * (1 + 8 * x)


@offline_kernel
def _weigh_dips(curve: Floats, periods: Floats, chances: Floats) -> None:
    """Share a frame's probability of being voiced among the dips of its curve.

    Every multiple of the period dips about as deep as the period does, and a strong partial dips
    at a fraction of it, but less deep. So a longer period takes over by how many times deeper it
    is. A fixed threshold would take the strong partial for the pitch.
    """
    deepest = 1.0
    for index in range(int(RATE_HZ / HIGHEST_HZ), len(_LAGS) - 1):
        left, middle, right = curve[index - 1], curve[index], curve[index + 1]
        if not (middle < left and middle <= right):
            continue
        shift = 0.5 * (left - right) / (left - 2 * middle + right)
        depth = max(middle - 0.25 * (left - right) * shift, 0.0)
        if depth >= deepest:
            continue
        gain = ((deepest + _CLEAN_DEPTH) / (depth + _CLEAN_DEPTH) / _TAKEOVER_RATIO) ** 4
        chance = gain / (1 + gain) * _voicing(depth)
        chance = max(chance, (_voicing(depth) - _voicing(deepest)) * (1 - depth / deepest))
        chances *= min(1.0, (_voicing(depth) - chance) / (chances.sum() + 1e-12))
        deepest = depth
        slot = chances.argmin()
        if chance > chances[slot]:
            chances[slot] = chance
            periods[slot] = _LAGS[index] + shift * (_LAGS[index + 1] - _LAGS[index])


@offline_kernel
def _candidates(sums: Floats) -> tuple[Floats, Floats]:
    """Each frame's likeliest periods in samples, and their probabilities."""
    periods = np.ones((len(sums), _CANDIDATES))
    chances = np.zeros((len(sums), _CANDIDATES))
    powers = np.empty(len(sums))
    curve = np.empty(len(_LAGS))
    for frame in range(len(sums)):
        powers[frame] = _normalised_difference(sums, frame, curve)
        _weigh_dips(curve, periods[frame], chances[frame])
    quiet = max(_SILENCE * powers.max(), 1e-12)
    for frame in range(len(sums)):
        if powers[frame] <= quiet:
            chances[frame] = 0
    return periods, chances


@offline_kernel
def _best_path(periods: Floats, chances: Floats) -> Floats:
    """Viterbi decoding. The state after the candidates is the unvoiced one."""
    frames, unvoiced = periods.shape
    semitones = 12 * np.log2(periods)
    came_from = np.zeros((frames, unvoiced + 1), np.int8)
    costs, new_costs = np.zeros(unvoiced + 1), np.zeros(unvoiced + 1)
    for frame in range(frames):
        for state in range(unvoiced + 1):
            best = np.inf
            for before in range(unvoiced + 1):
                if state == unvoiced or before == unvoiced:
                    step = 0.0 if state == before else _SWITCH_COST
                else:
                    leap = abs(semitones[frame, state] - semitones[max(frame - 1, 0), before])
                    step = min(_SEMITONE_COST * leap, _LEAP_COST)
                if costs[before] + step < best:
                    best = costs[before] + step
                    came_from[frame, state] = before
            if state == unvoiced:
                chance = 0.01 * (1.001 - chances[frame].sum())
            else:
                chance = chances[frame, state]
            new_costs[state] = best - math.log(max(chance, 1e-30))
        costs, new_costs = new_costs, costs
    f0_hz = np.zeros(frames)
    state = int(costs.argmin())
    for frame in range(frames - 1, -1, -1):
        if state != unvoiced:
            f0_hz[frame] = RATE_HZ / periods[frame, state]
        state = came_from[frame, state]
    return f0_hz
