import re

import numba
import numpy as np
import pytest

from support import RATE, decibels, rms, strays_db
from vapar.voices import grid, harmonic
from vapar.voices.harmonic import TICK
from vapar.voices.jit import new_record

SLOPE = (1 / (1 + grid.POINTS_HZ / 500)).astype(np.float32)


def amplitudes_by_numpy(envelope, f0_hz, rate):
    ceiling = min(rate / 2, grid.TOP_HZ)
    hz = f0_hz * np.arange(1, int(ceiling / f0_hz) + 1)
    levels = np.interp(grid.SCALE * hz / (hz + grid.KNEE_HZ), np.arange(grid.POINTS), envelope)
    levels *= np.sqrt(2 / np.sum(levels**2)) * np.clip(11 * (1 - hz / ceiling), 0, 1)
    return np.pad(levels, (0, harmonic.MAX_PARTIALS - len(levels))) * harmonic.SIGNS


def run(pitches_hz, levels, rate=RATE, envelope=SLOPE):
    bank, out = new_record(harmonic.BANK), np.empty((len(levels), TICK), np.float32)
    harmonic.start(bank, pitches_hz[0], 0.25)
    for row, f0_hz, level in zip(out, pitches_hz, levels, strict=True):
        harmonic.render(bank, envelope, f0_hz, level, float(rate), row)
    return out.ravel()


@pytest.mark.parametrize(("f0_hz", "clean_db"), [(41.2, 65), (196.0, 85), (2637.0, 85)])
def test_the_bank_equals_a_sum_of_sines_while_pitch_and_level_move(f0_hz, clean_db):
    pitches = f0_hz * (1 + 0.02 * np.sin(np.arange(24) / 3))
    levels = np.linspace(0.1, 0.3, 24)
    ends = [amplitudes_by_numpy(SLOPE, hz, RATE) * a for hz, a in zip(pitches, levels, strict=True)]
    n, numbers = np.arange(TICK)[:, None], np.arange(1, harmonic.MAX_PARTIALS + 1)
    wanted, phase, old, old_hz = [], 0.25, 0, pitches[0]
    for new, hz in zip(ends, pitches, strict=True):
        turns = phase + (n * old_hz + n**2 * (hz - old_hz) / (2 * TICK)) / RATE
        wanted.extend(((old + (new - old) * n / TICK) * np.sin(2 * np.pi * numbers * turns)).sum(1))
        phase, old, old_hz = phase + TICK * (old_hz + hz) / 2 / RATE, new, hz
    assert decibels(rms(run(pitches, levels) - wanted) / rms(wanted)) < -clean_db


def test_the_level_is_the_rms():
    assert rms(run([375.0] * 20, [0.2] * 20)[TICK:]) == pytest.approx(0.2, rel=0.005)


@pytest.mark.parametrize("rate", [22_050, 44_100, 48_000])
def test_a_leap_upwards_folds_nothing_back(rate):
    flat = np.ones(grid.POINTS, np.float32)
    sound = run([500.0] * 4 + [3111.0] * 100, [0.2] * 104, rate, flat)
    assert strays_db(sound[6 * TICK :], 3111.0, rate) < -90


def test_the_inner_loop_compiles_to_vector_instructions():
    fresh = numba.njit(harmonic.render.py_func)
    fresh(new_record(harmonic.BANK), SLOPE, 200.0, 0.1, 48_000.0, np.empty(TICK, np.float32))
    code = fresh.inspect_asm(fresh.signatures[0])
    packed = r"(?:v?mulps|vfn?m(?:add|sub)\d+ps|fmla[^\n]*\.4s)"
    # Straight code from a label to the jump back to it, with no call on the way.
    loops = [body for _, body in re.findall(r"(?ms)^(\.?LBB\w+):(?=([^:]*?\s\1$))", code)]
    recurrences = [body for body in loops if re.search(r"broadcastss|shufps|dup|ld1r|1to", body)]
    assert any(len(re.findall(packed, body)) >= 4 and "mulss" not in body for body in recurrences)
