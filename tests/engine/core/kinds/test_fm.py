"""FM voices, played through the engine."""

import numpy as np
import pytest

from harness import descriptors
from harness.buses import render_unlimited
from harness.measures import cents_off
from support import RATE_HZ, click_size, render, rms, sounding_pitches, to_db, voices_after
from vapar.base.units import db_to_gain
from vapar.engine import Engine, VaparError
from vapar.engine.offline import rendering
from vapar.patches import parameters

FACTORY_PATCHES = ("electric-piano", "bell", "bass", "brass")
RESONANCE_GAIN = 20  # Full resonance multiplies a filter's Q by this factor.


@pytest.fixture
def fm_engine(tmp_path):
    """Return a function that makes an engine with an FM patch of the given parameters."""

    def build(extra_yaml="", rate_hz=RATE_HZ, **values):
        (tmp_path / "fm.yaml").write_text(f"voice: fm\nparameters: {values}\n{extra_yaml}")
        return Engine(tmp_path / "fm.yaml", rate_hz=rate_hz)

    return build


@pytest.mark.parametrize("rate_hz", [8_000, 44_100, 192_000])
def test_every_key_is_in_tune_at_any_rate(fm_engine, rate_hz):
    for pitch in (24, 61.5, 100):
        engine = fm_engine(rate_hz=rate_hz, op_3_index=0.1)
        engine.note_on(pitch)
        sound = render(engine, 0.6)[rate_hz // 10 :]
        assert abs(cents_off(sound, pitch, rate_hz).mean()) < 0.1


def test_notes_follow_the_tuning_and_per_note_bend(fm_engine):
    engine = fm_engine(tuning="just", tonic="C")
    engine.note_on(60, 100, 1)
    engine.note_on(64, 100, 2)
    engine.express(1, bend_semitones=-2)
    assert sounding_pitches(engine) == [58, 63.86]


@pytest.mark.parametrize(
    "gesture",
    [
        lambda engine: engine.express(1, slide=1),
        lambda engine: engine.express(1, pressure=1),
        lambda engine: engine.set_latent([2]),
        lambda engine: engine.set("mod_wheel", 1),
    ],
)
def test_slide_pressure_the_latent_and_a_route_each_brighten_a_note(fm_engine, gesture):
    route = "modulation: [{from: mod_wheel, to: op_3_index, range: 2}]"
    engine = fm_engine(route, op_3_index=1, op_3_ratio=2, fm_velocity_db=12, mod_wheel_cents=0)
    engine.note_on(57, 90, 1)
    before = descriptors.centroid_hz(render(engine, 0.5))
    gesture(engine)
    assert descriptors.centroid_hz(render(engine, 0.8)[RATE_HZ // 4 :]) > 1.25 * before


def test_a_note_ends_with_its_slowest_audible_operator(fm_engine):
    engine = fm_engine(op_4_release_ms=600, op_3_release_ms=9_000, op_2_mix=1, op_2_release_ms=30)
    engine.note_on(69)
    render(engine, 0.1)
    engine.note_off(69)
    levels = to_db([rms(block) for block in render(engine, 0.4).reshape(4, -1)])
    assert np.diff(levels)[1:] == pytest.approx([-10, -10], abs=0.3)
    assert voices_after(engine, 0.5) == 0


def test_the_delay_repeats_rings_out_and_is_cut_by_a_panic(fm_engine):
    settings = {"op_4_delay": 0.5, "op_4_release_ms": 20, "delay_ms": 200, "delay_feedback": 0.5}
    engine = fm_engine(**settings)
    actions = [(0, lambda: engine.note_on(81)), (0.1, lambda: engine.note_off(81))]
    sound = np.concatenate(list(rendering.render_actions(engine, actions, 1000)))[:, 0]
    levels = to_db([rms(sound[n * 9_600 :][1_000:4_000]) for n in range(4)])
    assert np.diff(levels) == pytest.approx([-6] * 3, abs=0.2)
    assert rms(sound[7_000:9_500]) < 1e-4 and abs(sound[-20_000:]).max() < 1e-4
    engine.note_on(81)
    render(engine, 0.5)
    engine.panic()
    assert abs(render(engine, 1)[960:]).max() < 1e-6


@pytest.mark.parametrize("interval_s", [0.004, 0.2])
def test_a_held_note_continues_through_changes_of_voice_kind(
    fm_engine, dull_patch, tmp_path, interval_s
):
    engine, sounds = fm_engine(), []
    engine.note_on(57)
    render(engine, 0.1)
    for patch in [dull_patch, tmp_path / "fm.yaml"] * 3 + [dull_patch]:
        engine.load_patch(patch)
        sounds.append(render(engine, interval_s))
    assert click_size(np.concatenate(sounds)) < 1e-3 and sounding_pitches(engine) == [57]
    engine.note_off(57)
    assert voices_after(engine, 1) == 0


def test_a_change_of_algorithm_does_not_click(fm_engine):
    engine = fm_engine(op_3_index=1.5)
    engine.note_on(45)
    render(engine, 0.1)
    for number in range(8):
        engine.set("algorithm", 8 if number % 2 else 1, delay_s=0.031 * number)
    assert click_size(render(engine, 0.3)) < 3e-4


def test_a_panic_does_not_click_while_a_resonant_filter_rings(fm_engine):
    engine = fm_engine(lowpass_hz=110, lowpass_resonance=1, fm_gain_db=-20)
    engine.note_on(45)
    render(engine, 0.5)
    engine.panic(delay_s=0.01)
    assert click_size(render(engine, 0.1)) < 2e-3


def extreme_settings(random):
    """Return the lowest, the highest or the default value, at random, for each FM parameter."""
    return {
        parameter.name: float(
            random.choice([parameter.lowest, parameter.highest, parameter.default])
        )
        for parameter in parameters.FM_PARAMETERS
    }


def note_peak(engine, pitch):
    """Play a note for 0.3 s, and return its peak before the limiter."""
    engine.note_on(pitch)
    return np.abs(render_unlimited(engine, 0.3)).max()


def largest_gain(settings):
    """Return the most that these settings amplify a steady tone, relative to the default patch."""
    mix, send = (sum(settings[f"op_{n}_{bus}"] for n in range(1, 5)) for bus in ("mix", "delay"))
    filter_gain = RESONANCE_GAIN ** (settings["lowpass_resonance"] + settings["highpass_resonance"])
    delay_gain = 1 / (1 - settings["delay_feedback"])
    return db_to_gain(settings["fm_gain_db"]) * (mix * filter_gain + send * delay_gain)


def test_no_extreme_setting_makes_a_note_louder_than_its_gains_allow(fm_engine):
    default_peak, random = note_peak(fm_engine(), 60), np.random.default_rng(0)
    assert default_peak > 0.01
    for _ in range(60):
        settings = extreme_settings(random)
        peak = note_peak(fm_engine(**settings), random.choice([0, 60, 127]))
        # The factor of 2 allows for the filters' overshoot on a waveform that is no sine.
        assert peak <= 2 * default_peak * largest_gain(settings), settings


def test_jumps_between_extreme_settings_leave_held_notes_stable(fm_engine):
    # Every operator at the highest gain, on a filter's resonance, would reach this peak. The held
    # notes stay far below it together, but an unstable filter or delay soon passes it.
    highest_gain = db_to_gain(parameters.find("fm_gain_db").highest)
    runaway_peak = note_peak(fm_engine(), 60) * 4 * highest_gain * RESONANCE_GAIN
    engine, random = fm_engine(), np.random.default_rng(0)
    for _ in range(60):
        for name, value in extreme_settings(random).items():
            engine.set(name, value)
        engine.note_on(random.choice([0, 60, 127]))
        assert np.abs(render_unlimited(engine, 0.05)).max() < runaway_peak
    engine.load_patch("brass")
    engine.panic()
    assert not render_unlimited(engine, 0.1)[-100:].any()
    engine.set("op_4_delay", 1)
    engine.note_on(60)
    assert rms(render(engine, 0.6)[-4_800:]) > 0.01


def test_block_size_does_not_change_the_sound():
    def play(block):
        engine = Engine("bell")
        engine.note_on(72, delay_s=0.0013)
        return np.concatenate([engine.render(block) for _ in range(24_000 // block)])

    assert np.abs(play(48) - play(1_000)).max() < 1e-6


@pytest.mark.parametrize("name", FACTORY_PATCHES)
def test_a_factory_patch_is_as_loud_as_the_violin_and_survives_saving(name, tmp_path):
    def play(patch):
        engine = Engine(patch)
        engine.note_on(57)
        return engine.render(RATE_HZ)

    assert (
        abs(descriptors.loudness_lufs(play(name)) - descriptors.loudness_lufs(play("violin"))) < 3
    )
    engine = Engine(name)
    for _ in range(2):
        engine.save_patch(tmp_path / "again.yaml")
    assert np.array_equal(play(tmp_path / "again.yaml"), play(name))
    engine.save_state(tmp_path / "state.yaml")
    (other := Engine()).load_state(tmp_path / "state.yaml")
    other.note_on(57)
    assert descriptors.timbre_distance_db(other.render(RATE_HZ)[:, 0], play(name)[:, 0]) < 1


@pytest.mark.parametrize("line", ["model: violin", "morph_model: cello", "path: a.wav"])
def test_patch_keys_that_need_a_model_are_refused(fm_engine, line):
    with pytest.raises(VaparError, match=r"line 3: an FM patch has no"):
        fm_engine(line)
