import numpy as np
import pytest
from scipy.special import jv

from harness.measures import aliasing_db
from support import RATE_HZ, amplitude_at, midi_to_hz, rms, to_db
from vapar.models.matching import frames
from vapar.patches import parameters
from vapar.voices import fm

SIZE = 32_768


def held(pitch, at_s=1.0, size=SIZE, held_s=99.0, **values):
    row = [values.get(name, parameters.find(name).default) for name in fm.PARAMETER_NAMES]
    return frames.render_patches(np.array([row], float), pitch, np.array([at_s]), held_s, size)[
        0, 0
    ]


def level_db(sound, hz):
    return to_db(amplitude_at(sound, hz) / 2**0.5)


def test_the_table_has_the_kernels_order():
    assert (
        tuple(p.name for p in parameters.FM_PARAMETERS)[: len(fm.PARAMETER_NAMES)]
        == fm.PARAMETER_NAMES
    )


@pytest.mark.parametrize("index", [0.5, 3, 5])
def test_two_operators_give_the_bessel_sidebands(index):
    sound = held(69, op_4_ratio=16, op_3_index=index)
    orders = [k for k in range(-10, 11) if abs(jv(k, index)) > 1e-3]
    errors = [level_db(sound, 440 * (16 + k)) - to_db(jv(k, index)) for k in orders]
    assert np.abs(errors).max() < 0.1


def test_feedback_gives_keplers_series():
    sound, k = held(45, op_4_feedback=1), np.arange(1, 41)
    levels = [level_db(sound, 110 * n) for n in k]
    assert levels == pytest.approx(to_db(2 * jv(k, 0.95 * k) / (0.95 * k)), abs=0.15)


@pytest.mark.parametrize("number", range(1, 9))
def test_each_algorithm_is_the_wiring_that_it_names(number):
    ratios, indexes, mixes = (3, 2, 5, 1), (0.7, 0.9, 0.5, 0), (0.1, 0.2, 0.3, 0.4)
    values = {"algorithm": number}
    for name, row in (("ratio", ratios), ("index", indexes), ("mix", mixes)):
        values |= {f"op_{n}_{name}": value for n, value in enumerate(row, 1)}
    angle, waves = 2 * np.pi * 220 * np.arange(SIZE) / RATE_HZ, []
    for to, ratio in enumerate(ratios, 1):
        wired = [n for n in range(to - 1) if f"{n + 1}>{to}" in fm.ALGORITHMS[number - 1]]
        waves.append(np.sin(ratio * angle + sum(indexes[n] * waves[n] for n in wired)))
    made, wanted = held(57, **values) / 2**0.5, np.dot(mixes, waves)
    for k in range(1, 30):
        assert amplitude_at(made, 220 * k) == pytest.approx(amplitude_at(wanted, 220 * k), abs=2e-3)


@pytest.mark.parametrize(
    "values", [{"op_3_index": 10}, {"op_3_index": 20, "op_3_ratio": 3}, {"op_4_feedback": 1}]
)
def test_a_bright_high_note_hardly_aliases(values):
    assert aliasing_db(held(96, **values), midi_to_hz(96)) < -50


@pytest.mark.parametrize(("side", "far"), [("lowpass", 93), ("highpass", 45)])
def test_a_filter_has_its_cutoff_slope_and_resonance(side, far):
    cutoff = {f"{side}_hz": 440}
    assert to_db(rms(held(69, **cutoff))) == pytest.approx(-3, abs=0.1)
    assert to_db(rms(held(far, **cutoff))) == pytest.approx(-24.1, abs=0.3)
    peak = held(69, **cutoff, **{f"{side}_resonance": 1})
    assert to_db(rms(peak)) == pytest.approx(23, abs=0.2)
    assert to_db(rms(held(far, **cutoff, filter_tracking=1, fm_key=69))) == pytest.approx(-3, 0.1)


def test_an_envelope_rises_decays_and_releases():
    shape = {"op_4_attack_ms": 200, "op_4_decay_ms": 400, "op_4_sustain_db": -20}
    levels = [rms(held(96, time_s, 256, 2.0, **shape)) for time_s in (0.1, 0.4, 1.9, 2.1)]
    assert to_db(levels) == pytest.approx([-6, -14.4, -20, -40], abs=0.6)


def test_detune_and_noise():
    assert level_db(held(69, op_4_cents=50), midi_to_hz(69.5)) == pytest.approx(0, abs=0.1)
    hiss = held(69, op_4_noise_db=-20) - held(69)
    assert to_db(rms(hiss)) == pytest.approx(-20, abs=1)
