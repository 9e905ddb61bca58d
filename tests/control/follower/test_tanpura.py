"""The tanpura drone."""

import numpy as np
import pytest

from support import RATE_HZ, amplitude_at, click_size, rms, spectrum, to_db

SILENCE = np.zeros(10)


@pytest.mark.parametrize(
    ("drone", "first_hz"), [("tanpura", 120), ("tanpura_ma", 320 / 3), ("tanpura_ni", 150)]
)
def test_the_first_string_comes_first_and_the_low_tonic_last(make_duet, drone, first_hz):
    duet = make_duet(SILENCE, tonic=160, drone=drone)
    partials_hz = 5 * first_hz, 7 * 160, 7 * 80  # Each belongs to one pitch alone.
    for count, start_s in enumerate((0.3, 1.6, 3.0), 1):
        sound = duet.output(start_s, start_s + 0.7)
        is_sounding = [amplitude_at(sound, hz) > 3e-4 for hz in partials_hz]
        assert is_sounding == [index < count for index in range(3)]
    assert duet.engine.status()["voices"] == 0


def test_a_strings_bright_band_opens_after_the_pluck_and_sweeps_down(make_duet):
    duet = make_duet(SILENCE, tonic=160, drone="tanpura")

    def brightest(start_s):
        """Return the frequency and the level of the first string's strongest high partials."""
        hz, amplitudes = spectrum(duet.output(start_s, start_s + 0.1))
        weights = (amplitudes * (hz > 1_400)) ** 4
        return np.average(hz, weights=weights), to_db(amplitudes[hz > 1_400].max())

    (_, pluck_db), (early_hz, early_db), (late_hz, _) = map(brightest, (0, 0.35, 1))
    assert early_db > pluck_db + 6
    assert early_hz > 1.1 * late_hz


@pytest.mark.parametrize("rate_hz", [22_050, 96_000])
def test_the_cycle_goes_on_at_about_the_level_of_the_held_drone(make_duet, rate_hz):
    held = make_duet(SILENCE, tonic="D", drone="fifth").output(0.5, 1.5)
    sound = make_duet(SILENCE, tonic="D", drone="tanpura", rate_hz=rate_hz).output(4, 13)
    assert abs(to_db(sound.reshape(9, -1).std(axis=1) / rms(held))).max() < 5


def test_it_follows_the_tonic_and_the_level_and_stops_with_no_click(make_duet):
    duet = make_duet(SILENCE, tonic=160, drone="tanpura")
    usual = click_size(duet.output(0, 5))
    duet.engine.set("tonic", 190)
    sound = duet.output(9, 10)
    assert amplitude_at(sound, 380) > 100 * amplitude_at(sound, 320)
    duet.engine.set("drone_db", -29)
    assert to_db(rms(duet.output(10.2, 11)) / rms(sound)) == pytest.approx(-20, abs=4)
    duet.engine.set("drone", "off")
    assert not duet.output(12.5, 13).any()
    assert click_size(duet.output(5, 13)) < 3 * usual


def test_a_panic_silences_it_at_once(make_duet):
    duet = make_duet(SILENCE, "tanpura", tonic="D", reverb=0.5)
    assert rms(duet.output(1, 2)) > 0.005
    duet.engine.panic()
    assert np.abs(duet.output(2.03, 4)).max() < 1e-6


def test_the_block_size_does_not_change_it(make_duet):
    engine = make_duet(SILENCE, "tanpura", tonic="D").engine
    blocks = np.concatenate([engine.render(100)[:, 0] for _ in range(RATE_HZ // 100)])
    assert np.abs(blocks - make_duet(SILENCE, "tanpura", tonic="D").output(0, 1)).max() < 1e-6
