"""The FM kernels, compared with the theory of FM and of two-pole filters."""

import numpy as np
import pytest
from scipy.special import jv

from harness.measures import aliasing_db
from support import RATE_HZ, amplitude_at, midi_to_hz, rms, to_db
from vapar.models.matching import frames
from vapar.patches import parameters
from vapar.voices import fm

SIZE = 32_768


def render_note(pitch, at_s=1.0, size=SIZE, held_s=99.0, **values):
    """Return `size` samples centred on `at_s`, of a note with these FM parameters."""
    row = [values.get(name, parameters.find(name).default) for name in fm.PARAMETER_NAMES]
    rendered = frames.render_patches(np.array([row], float), pitch, np.array([at_s]), held_s, size)
    return rendered[0, 0]


def level_db(sound, hz):
    """Return the RMS level in decibels of the component at this frequency."""
    return to_db(amplitude_at(sound, hz) / 2**0.5)


def test_the_parameter_table_is_in_the_kernels_order():
    names = tuple(parameter.name for parameter in parameters.FM_PARAMETERS)
    assert names[: len(fm.PARAMETER_NAMES)] == fm.PARAMETER_NAMES


def test_a_row_in_the_order_of_the_parameter_names_is_a_settings_record():
    (settings,) = np.arange(len(fm.PARAMETER_NAMES), dtype=float).view(fm.Settings.dtype)
    for index, name in enumerate(fm.PARAMETER_NAMES):
        if name.startswith("op_"):
            _, number, field = name.split("_", 2)
            assert settings["operators"][int(number) - 1][field] == index
        else:
            assert settings[name] == index


@pytest.mark.parametrize("index", [0.5, 3, 5])
def test_two_operators_give_the_bessel_sidebands(index):
    sound = render_note(69, op_4_ratio=16, op_3_index=index)
    orders = [k for k in range(-10, 11) if abs(jv(k, index)) > 1e-3]
    errors = [level_db(sound, 440 * (16 + k)) - to_db(jv(k, index)) for k in orders]
    assert np.abs(errors).max() < 0.1


def test_feedback_gives_keplers_series():
    sound, k = render_note(45, op_4_feedback=1), np.arange(1, 41)
    levels = [level_db(sound, 110 * n) for n in k]
    assert levels == pytest.approx(to_db(2 * jv(k, 0.95 * k) / (0.95 * k)), abs=0.15)


@pytest.mark.parametrize("number", range(1, 9))
def test_each_algorithm_routes_its_operators_as_listed(number):
    ratios, indexes, mixes = (3, 2, 5, 1), (0.7, 0.9, 0.5, 0), (0.1, 0.2, 0.3, 0.4)
    values = {"algorithm": number}
    for name, row in (("ratio", ratios), ("index", indexes), ("mix", mixes)):
        values |= {f"op_{n}_{name}": value for n, value in enumerate(row, 1)}
    angle, waves = 2 * np.pi * 220 * np.arange(SIZE) / RATE_HZ, []
    for carrier, ratio in enumerate(ratios, 1):
        modulators = [
            n for n in range(carrier - 1) if f"{n + 1}>{carrier}" in fm.ALGORITHMS[number - 1]
        ]
        waves.append(np.sin(ratio * angle + sum(indexes[n] * waves[n] for n in modulators)))
    actual, expected = render_note(57, **values) / 2**0.5, np.dot(mixes, waves)
    for k in range(1, 30):
        assert amplitude_at(actual, 220 * k) == pytest.approx(
            amplitude_at(expected, 220 * k), abs=2e-3
        )


@pytest.mark.parametrize(
    "values", [{"op_3_index": 10}, {"op_3_index": 20, "op_3_ratio": 3}, {"op_4_feedback": 1}]
)
def test_a_bright_high_note_hardly_aliases(values):
    assert aliasing_db(render_note(96, **values), midi_to_hz(96)) < -50


@pytest.mark.parametrize(("filter_name", "stopband_pitch"), [("lowpass", 93), ("highpass", 45)])
def test_a_filter_has_its_cutoff_slope_and_resonance(filter_name, stopband_pitch):
    cutoff = {f"{filter_name}_hz": 440}
    assert to_db(rms(render_note(69, **cutoff))) == pytest.approx(-3, abs=0.1)
    assert to_db(rms(render_note(stopband_pitch, **cutoff))) == pytest.approx(-24.1, abs=0.3)
    peak = render_note(69, **cutoff, **{f"{filter_name}_resonance": 1})
    assert to_db(rms(peak)) == pytest.approx(23, abs=0.2)
    tracked = render_note(stopband_pitch, **cutoff, filter_tracking=1, fm_key=69)
    assert to_db(rms(tracked)) == pytest.approx(-3, rel=0.1)


def test_an_envelope_has_its_attack_decay_sustain_and_release():
    shape = {"op_4_attack_ms": 200, "op_4_decay_ms": 400, "op_4_sustain_db": -20}
    levels = [rms(render_note(96, time_s, 256, 2.0, **shape)) for time_s in (0.1, 0.4, 1.9, 2.1)]
    assert to_db(levels) == pytest.approx([-6, -14.4, -20, -40], abs=0.6)


def test_an_operator_has_the_detuning_and_noise_level_that_are_set():
    assert level_db(render_note(69, op_4_cents=50), midi_to_hz(69.5)) == pytest.approx(0, abs=0.1)
    noise = render_note(69, op_4_noise_db=-20) - render_note(69)
    assert to_db(rms(noise)) == pytest.approx(-20, abs=1)
