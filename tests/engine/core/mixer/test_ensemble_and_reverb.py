"""Ensembles and the reverb."""

import numpy as np
import pytest

from support import RATE_HZ, click_size, render, rms, steady_engine, to_db
from vapar.engine import Engine


def test_an_ensemble_is_wide_and_as_loud_as_one_player():
    def stereo(players):
        engine = steady_engine(ensemble_players=players, vibrato_cents=12, walk_distance=1)
        engine.note_on(64)
        sound = engine.render(6 * RATE_HZ)[RATE_HZ:]
        assert engine.status()["voices"] == players
        return sound

    solo, section = stereo(1), stereo(6)
    assert abs(to_db(rms(section) / rms(solo))) < 1.5
    assert abs(to_db(rms(section[:, 0]) / rms(section[:, 1]))) < 2
    assert np.corrcoef(section.T)[0, 1] < 0.9 < np.corrcoef(solo.T)[0, 1]


def test_an_ensembles_first_player_is_on_time_and_all_end_together(dull_patch):
    engine = steady_engine(dull_patch, ensemble_players=8, ensemble_lag_ms=200, legato="on")
    engine.note_on(60)
    engine.note_on(62, delay_s=0.1)
    assert np.flatnonzero(render(engine, 0.3))[0] < engine.latency_frames + 4
    assert engine.status()["voices"] == 8
    engine.note_off(60)
    engine.note_off(62)
    assert not render(engine, 1)[-4800:].any()


def test_an_ensemble_larger_than_the_polyphony_still_plays():
    engine = Engine("ensemble", voices=2)
    engine.note_on(60)
    assert rms(render(engine, 0.5)) > 0.01
    assert engine.status()["voices"] == 2


@pytest.mark.parametrize("rate_hz", [22_050, 48_000, 192_000])
@pytest.mark.parametrize("seconds", [0.8, 3])
def test_the_reverb_decays_in_its_set_time_and_then_is_silent(bright_patch, seconds, rate_hz):
    engine = steady_engine(bright_patch, rate_hz=rate_hz, reverb=1, reverb_s=seconds, release_ms=5)
    engine.note_on(40)
    engine.note_off(40, delay_s=0.2)
    render(engine, 0.3)
    blocks = engine.render(12 * (size := int(seconds * rate_hz / 20)))[:, 0].reshape(12, size)
    power = np.abs(np.fft.rfft(blocks * np.hanning(size))) ** 2
    midrange_power = power[:, 200 * size // rate_hz : 1200 * size // rate_hz].sum(axis=1)
    assert 20 * np.polyfit(range(12), 10 * np.log10(midrange_power), 1)[0] == pytest.approx(
        -60, abs=7
    )
    assert not render(engine, 1.2 * seconds)[-100:].any()


def test_the_reverb_is_wide_and_has_the_level_that_is_set(bright_patch):
    def stereo(reverb):
        engine = steady_engine(bright_patch, reverb=reverb, vibrato_cents=30)
        engine.note_on(40)
        return engine.render(4 * RATE_HZ)[2 * RATE_HZ :]

    dry = stereo(0)
    wet = stereo(0.5) - dry
    assert -12 < to_db(rms(wet) / rms(dry)) < -5
    assert rms(stereo(0.25) - dry) == pytest.approx(rms(wet) / 2, rel=0.01)
    assert abs(np.corrcoef(wet.T)[0, 1]) < 0.3


def test_panic_cuts_the_reverb_without_a_click(dull_patch):
    engine = steady_engine(dull_patch, reverb=1, reverb_s=10)
    engine.note_on(57)
    engine.panic(delay_s=1)
    sound = render(engine, 1.5)
    assert click_size(sound[1000:]) < 2e-3
    assert not sound[round(1.02 * RATE_HZ) :].any()


def test_one_parts_panic_does_not_cut_the_reverb_of_the_others(dull_patch):
    engines = [steady_engine(dull_patch, reverb=1) for _ in range(2)]
    engines[0].panic(part=2, delay_s=0.3)
    for engine in engines:
        engine.note_on(57)
    np.testing.assert_array_equal(*(render(engine, 0.6) for engine in engines))
