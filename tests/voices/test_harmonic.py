"""The harmonic bank and its wavetables, compared with a sum of sines."""

import re

import numba
import numpy as np
import pytest

from support import RATE_HZ, rms, spurious_db, to_db
from vapar.base.jit import new_record
from vapar.base.units import TICK
from vapar.voices import envelope_grid, harmonic, wavetable

SLOPING_ENVELOPE = (1 / (1 + envelope_grid.POINTS_HZ / 500)).astype(np.float32)


def reference_amplitudes(envelope, f0_hz, rate_hz):
    """Return the signed amplitude of every partial for an RMS level of 1, computed in NumPy."""
    ceiling_hz = min(rate_hz / 2, envelope_grid.TOP_HZ)
    hz = f0_hz * np.arange(1, int(ceiling_hz / f0_hz) + 1)
    levels = np.interp(
        envelope_grid.POSITION_SCALE * hz / (hz + envelope_grid.KNEE_HZ),
        np.arange(envelope_grid.POINTS),
        envelope,
    )
    levels *= np.sqrt(2 / np.sum(levels**2)) * np.clip(11 * (1 - hz / ceiling_hz), 0, 1)
    return np.pad(levels, (0, harmonic.MAX_PARTIALS - len(levels))) * harmonic.SIGNS


def render_bank(pitches_hz, levels, rate_hz=RATE_HZ, envelope=SLOPING_ENVELOPE, max_ticks=4):
    """Return one tick of the bank's output for each pitch and level."""
    bank, out = new_record(harmonic.Bank), np.empty((len(levels), TICK), np.float32)
    harmonic.prepare(scratch := new_record(harmonic.Scratch))
    harmonic.start(bank, pitches_hz[0], 0.25)
    for row, f0_hz, level in zip(out, pitches_hz, levels, strict=True):
        if ticks := harmonic.ticks_for_next_target(bank, f0_hz, max_ticks):
            harmonic.set_target(bank, envelope, f0_hz, ticks, float(rate_hz), scratch)
        harmonic.render(bank, f0_hz, level, float(rate_hz), scratch, row)
    return out.ravel()


def error_db(f0_hz, envelope, levels):
    """Return the bank's error against a sum of sines, in decibels, for a note with vibrato."""
    pitches = f0_hz * (1 + 0.02 * np.sin(np.arange(len(levels)) / 3))
    targets = [reference_amplitudes(envelope, hz, RATE_HZ) for hz in pitches]
    n, numbers = np.arange(TICK)[:, None], np.arange(1, harmonic.MAX_PARTIALS + 1)
    expected, phase, old, old_hz = [], 0.25, targets[0], pitches[0]
    for new, hz in zip(targets, pitches, strict=True):
        turns = phase + (n * old_hz + n**2 * (hz - old_hz) / (2 * TICK)) / RATE_HZ
        expected.extend(
            ((old + (new - old) * n / TICK) * np.sin(2 * np.pi * numbers * turns)).sum(1)
        )
        phase, old, old_hz = phase + TICK * (old_hz + hz) / 2 / RATE_HZ, new, hz
    expected *= np.interp(np.arange(len(expected)) / TICK, np.arange(len(levels) + 1), [0, *levels])
    return to_db(rms(render_bank(pitches, levels, RATE_HZ, envelope, 1) - expected) / rms(expected))


@pytest.mark.parametrize(("f0_hz", "min_snr_db"), [(41.2, 80), (196.0, 85), (2637.0, 85)])
def test_the_bank_equals_a_sum_of_sines_while_pitch_and_level_move(f0_hz, min_snr_db):
    assert error_db(f0_hz, SLOPING_ENVELOPE, np.linspace(0.1, 0.3, 24)) < -min_snr_db


@pytest.mark.parametrize("fall_db", [0, 30, 50, 70, 90, 130, 400])
def test_skipped_partials_and_small_tables_stay_80_db_down(fall_db):
    envelope = 10 ** (-fall_db / 20 * envelope_grid.POINTS_HZ / 22_050).astype(np.float32)
    for f0_hz in (55, 98, 170, 247, 440, 1200, 4000):
        assert error_db(float(f0_hz), envelope, np.linspace(0.3, 0.1, 8)) < -80


def test_the_level_is_the_rms():
    assert rms(render_bank([375.0] * 20, [0.2] * 20)[TICK:]) == pytest.approx(0.2, rel=0.005)


@pytest.mark.parametrize("rate_hz", [22_050, 44_100, 48_000])
@pytest.mark.parametrize("ticks_before", [4, 5])
def test_an_upward_leap_does_not_alias(rate_hz, ticks_before):
    flat = np.ones(envelope_grid.POINTS, np.float32)
    sound = render_bank(
        [500.0] * ticks_before + [3111.0] * 100, [0.2] * (ticks_before + 100), rate_hz, flat
    )
    assert spurious_db(sound[6 * TICK :], 3111.0, rate_hz) < -90


def test_the_table_is_read_by_vector_instructions():
    compiled, out = numba.njit(wavetable.read_crossfade.py_func), np.empty(TICK, np.float32)
    compiled(new_record(wavetable.Plan), SLOPING_ENVELOPE, 0, 80, (0.0, 1.0), (0.0, 1.0), out)
    code = compiled.inspect_asm(compiled.signatures[0])
    assert len(re.findall(r"v?mulps|vfn?m(?:add|sub)\d+ps|fm(?:la|ul)[^\n]*\.4s", code)) >= 8
    assert not re.search(r"mulss|madd\d+ss", code)
