"""A part's insert effect, and the input ring that feeds it."""

import numpy as np
import pytest

from harness import inversion
from support import RATE_HZ, click_size, render, rms, sounding_pitches, steady_engine, to_db, tone
from vapar.base.jit import new_record
from vapar.engine import Engine, VaparError
from vapar.engine.core.threads import input_ring
from vapar.engine.offline import fx


def apply_effect(sound, rate_hz=RATE_HZ, **settings):
    """Return a sound after the factory's ANNe effect, with these parameters."""

    def new_engine():
        engine = Engine("anne", rate_hz=rate_hz)
        for name, value in settings.items():
            engine.set(name, value)
        return engine

    blocks = np.array_split(np.float32(sound).reshape(len(sound), -1), 7)
    channels = sound[0].size
    engines = [new_engine() for _ in range(0, channels, 2)]
    return np.concatenate(list(fx.apply_effect(engines, blocks, channels))).reshape(sound.shape)


def spectral_distance(reference, sound):
    """Return the relative distance between two sounds' magnitude spectrograms."""
    return inversion.spectral_convergence(inversion.magnitudes(reference), sound)


@pytest.mark.parametrize("rate_hz", [8_000, 44_100, 48_000, 192_000])
def test_the_dry_path_is_a_delay_of_the_reported_latency(rate_hz):
    plain, delayed = (steady_engine("brass", rate_hz=rate_hz, effect_wet=0) for _ in "ab")
    delayed.load_effect("anne")
    for engine in (plain, delayed):
        engine.note_on(60, delay_s=0.0031)
    frames = delayed.effect_latency_frames - plain.latency_frames
    delayed_sound = delayed.render(frames + 5_000)
    assert np.abs(delayed_sound[:frames]).max() < 1e-5
    assert np.abs(delayed_sound[frames:] - plain.render(5_000)).max() < 1e-5


@pytest.mark.parametrize("rate_hz", [22_050, 48_000, 96_000])
def test_neutral_knobs_keep_the_waveform_timing_and_level(rate_hz):
    sound = tone(58.4, rate_hz=rate_hz) * np.hanning(rate_hz)
    processed = apply_effect(sound, rate_hz)
    assert 0.02 < rms(processed - sound) / rms(sound) < 0.4
    assert to_db(rms(processed) / rms(sound)) == pytest.approx(0, abs=0.5)


def test_each_knob_and_preset_changes_the_sound():
    sound = tone(52, 0.5)
    neutral = apply_effect(sound)
    for knob in "abcde":
        assert spectral_distance(neutral, apply_effect(sound, **{f"effect_{knob}": 3})) > 0.1
    even, rising, custom = (
        apply_effect(sound, effect_a=3, effect_preset=name) for name in ("even", "rising", "custom")
    )
    assert spectral_distance(even, rising) > 0.1 and np.array_equal(even, custom)


def test_no_knob_setting_raises_the_level_and_silence_stays_silent():
    sound, random = np.append(0.1 * tone(45, 0.3), np.zeros(RATE_HZ // 2)), np.random.default_rng(0)
    for gains in ([0] * 5, [5.5] * 5, *random.choice([0, 1, 5.5], (4, 5))):
        processed = apply_effect(
            sound, **{f"effect_{x}": g for x, g in zip("abcde", gains, strict=True)}
        )
        assert 0.1 < rms(processed) / rms(sound) < 1.05 and not processed[-RATE_HZ // 4 :].any()


def test_channels_do_not_leak_into_each_other():
    sound = np.column_stack([tone(60, 0.4), np.zeros(19_200), tone(71, 0.4)])
    processed = apply_effect(sound)
    assert rms(processed[:, 1]) < 1e-5 and rms(processed - sound) < 0.4 * rms(sound)


def test_a_learned_voices_noise_also_goes_through_the_effect():
    engine = steady_engine("flute", noise_db=12)
    engine.load_effect("anne")
    engine.note_on(72)
    assert abs(render(engine, 0.02)).max() < 0.1 * abs(render(engine, 0.5)).max()


def test_the_effect_loads_and_unloads_without_a_click_and_a_panic_cuts_it(engine):
    engine.set("effect_wet", 0)
    engine.note_on(57)
    render(engine, 0.2)
    for model in ("anne", None, "anne"):
        engine.load_effect(model)
        assert click_size(render(engine, 0.4)) < 1e-3 and sounding_pitches(engine, 0) == [57]
    engine.panic()
    assert not render(engine, 0.5)[960:].any()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("effect: cello", "kind inet, a learned instrument; name one of kind anne"),
        ("model: anne", "kind anne, an effect"),
        ("model: morph", "kind morph, a network for `vapar morph`"),
        ("{voice: learned, model: canne}", "kind canne"),
        ("{model: oboe, morph_model: canne}", "kind canne"),
    ],
)
def test_a_model_of_the_wrong_kind_is_refused_by_name(tmp_path, line, message):
    (tmp_path / "p.yaml").write_text(line)
    with pytest.raises(VaparError, match=message):
        Engine(tmp_path / "p.yaml")


@pytest.mark.parametrize("drift", [-3e-4, 3e-4])
def test_a_microphone_with_its_own_clock_is_followed_without_a_gap(drift):
    ring, made, given = new_record(input_ring.InputRing), [], 0
    ring["rate_hz"], ring["channels"] = 44_100, 1
    for tick in range(12_000):
        while given < tick * 128 / RATE_HZ * 44_100 * (1 + drift):
            block = np.sin(2 * np.pi * 200 / 44_100 * np.arange(given, given := given + 256))
            input_ring.capture(ring, (block := block.astype("f4")).ctypes.data, 256)
        input_ring.read_tick(ring, 128, float(RATE_HZ))
        made.append(np.array(ring["tick"]))
    assert click_size(np.concatenate(made[50:])) < 1e-3 and rms(made[-100:]) > 0.7
    for _ in range(20):
        input_ring.read_tick(ring, 128, float(RATE_HZ))
    assert not ring["tick"].any()
