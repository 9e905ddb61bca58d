"""The shadow, trail and answer, their expression, and how they share the engine with keys."""

import numpy as np
import pytest

from harness.measures import cents_off, peak_pitches
from harness.strikes import synthetic_model
from support import RATE_HZ, click_size, rms, save_model, sung_melody, to_db, write_patch
from vapar.control.follower import offline
from vapar.engine.command_queue import Event
from vapar.engine.core.events import event_types
from vapar.engine.engine import commands_of
from vapar.patches import parameters

REST = None, 0.2
PHRASE = sung_melody(REST, (57, 0.5), (60, 0.5), (64, 0.5), (None, 4))


def near(pitch, semitones=0.1):
    """Return a value that equals any pitches within `semitones` of this one."""
    return pytest.approx(pitch, abs=semitones)


@pytest.mark.parametrize("interval", [0, 12, -5, 3.5])
@pytest.mark.parametrize("rate_hz", [22_050, RATE_HZ, 96_000])
def test_a_shadow_sounds_the_singers_pitch_at_an_interval(make_duet, interval, rate_hz):
    duet = make_duet(PHRASE, "shadow", interval_semitones=interval, rate_hz=rate_hz)
    assert not duet.output(0, 0.2).any()
    for start_s, pitch in ((0.25, 57), (0.75, 60), (1.25, 64)):
        errors_cents = cents_off(duet.output(start_s, start_s + 0.4), pitch + interval, rate_hz)
        assert abs(np.median(errors_cents)) < 5
    assert rms(duet.output(2.0, 2.2)) < 1e-4
    assert duet.engine.status()["voices"] == 0


def test_a_decaying_shadow_is_struck_again_when_it_grows_faint(make_duet, tmp_path):
    model = save_model(tmp_path, synthetic_model((1.0,), decays_db_per_s=-80.0))
    duet = make_duet(sung_melody(REST, (57, 1.6), (None, 1)), model)
    levels_db = to_db(np.std(duet.output(0.3, 1.7).reshape(-1, 2_400), axis=1))
    assert (np.diff(levels_db) > 10).sum() in (3, 4)
    assert duet.melody(0.3, 1.7) == near(57)
    assert duet.render_until(2.6).engine.status()["voices"] == 0


def test_a_shadow_carries_vibrato(make_duet):
    sound = make_duet(sung_melody(REST, (62, 1.5), vibrato_cents=80)).output(0.5, 1.5)
    assert cents_off(sound, 62).std() * np.sqrt(2) == pytest.approx(80, rel=0.1)


def test_leaps_rests_and_changes_of_mode_make_no_click(make_duet):
    duet = make_duet(
        sung_melody(REST, (50, 0.3), (57, 0.3), (None, 0.06), (45, 0.3), (52, 2), REST),
        drone="fifth",
        tonic="C",
    )
    for number, mode in enumerate(["harmony", "trail", "off", "shadow", "answer", "harmony"]):
        duet.engine.set("accompany", mode, delay_s=1 + 0.3 * number)
    assert rms(duet.output(0, 4)) > 0.02
    assert click_size(duet.output(0, 4)) < 2e-3


def test_the_block_size_does_not_change_the_accompaniment(make_duet):
    def play(block):
        """Return the accompaniment, rendered in blocks of this many frames."""
        duet = make_duet(PHRASE[:RATE_HZ], "harmony", drone="fifth", tonic="A")
        steps = offline.accompany(
            duet.engine, duet.follower, np.array_split(PHRASE[:RATE_HZ], 9), block
        )
        return np.concatenate([output for output, _ in steps])

    expected = play(1024)
    assert rms(expected) > 0.01
    for block in (7, 100):
        assert np.abs(play(block) - expected).max() < 1e-5


@pytest.mark.parametrize("lag_s", [0.1, 1.0])
def test_a_trail_is_the_contour_a_set_time_later_and_smoothed(make_duet, lag_s):
    duet = make_duet(PHRASE, "trail", trail_ms=1000 * lag_s)
    assert not duet.melody(0, 0.2 + lag_s).any()
    assert duet.melody(0.3 + lag_s, 0.65 + lag_s) == near(57)
    assert duet.melody(0.78 + lag_s, 1.15 + lag_s) == near(60)
    assert np.diff(duet.melody(0.6 + lag_s, 0.8 + lag_s)).max() < 0.5


def test_a_trail_holds_the_last_note_through_a_breath_but_not_the_fall_from_it(make_duet):
    fall = [(60 - n / 2, 0.01) for n in range(1, 7)]
    duet = make_duet(
        sung_melody(REST, (60, 0.6), *fall, (None, 0.5), (62, 0.5), (None, 2)), "trail"
    )
    assert np.abs(np.diff(duet.melody(0.5, 2.0))).max() < 0.8
    assert duet.melody(1.2, 1.5) == near(60, 0.3)
    assert rms(duet.output(1.3, 1.5)) > 0.4 * rms(duet.output(0.7, 0.9))
    assert not duet.melody(2.9, 3.5).any()


def test_an_answer_repeats_the_phrase_once_when_the_singer_rests(make_duet):
    duet = make_duet(PHRASE, "answer")
    assert not duet.output(0, 2.1).any()
    for start_s, pitch in ((2.25, 57), (2.75, 60), (3.25, 64)):
        assert duet.melody(start_s, start_s + 0.35) == near(pitch)
    assert not duet.melody(3.8, 7).any()


def test_an_answer_yields_to_the_singer_and_then_answers_the_new_phrase(make_duet):
    duet = make_duet(sung_melody(REST, (57, 2), (None, 1), (64, 0.5), (None, 3)), "answer")
    assert duet.melody(2.8, 3.2) == near(57)
    assert not duet.melody(3.35, 4.1).any()
    assert duet.melody(4.25, 4.6) == near(64)
    assert not duet.melody(4.8, 6).any()


@pytest.mark.parametrize(
    ("pitch", "gain", "yields"), [(57, 0.3, False), (57, 1, True), (60, 0.3, True)]
)
def test_an_answer_does_not_yield_to_what_could_be_its_echo(make_duet, pitch, gain, yields):
    sound = np.concatenate(
        [sung_melody(REST, (57, 2), (None, 1)), gain * sung_melody((pitch, 0.15), (None, 2))]
    )
    duet = make_duet(sound, "answer")
    assert duet.melody(3.6, 4.4).any() != yields
    assert duet.follower.history_rows(810, 830)["reading"]["pitch"] == near(pitch)


@pytest.mark.parametrize(("dynamics", "change_db"), [(1, -12), (0.5, -6), (0, 0)])
def test_the_singers_loudness_drives_the_accompanists_level(make_duet, dynamics, change_db):
    sound = sung_melody(REST, (60, 1.6))
    sound[RATE_HZ:] *= 0.25
    duet = make_duet(sound, dynamics=dynamics)
    measured_db = to_db(rms(duet.output(1.3, 1.7)) / rms(duet.output(0.5, 0.9)))
    assert measured_db == pytest.approx(change_db, abs=1)


def test_the_microphones_gain_hardly_sets_the_accompanists_level(make_duet):
    levels = [rms(make_duet(gain * PHRASE).output(0.4, 1.6)) for gain in (0.03, 1, 30)]
    assert np.ptp(to_db(np.array(levels))) < 19
    assert max(levels) < 0.2


def test_brightness_moves_any_parameter_and_restores_it_when_turned_off(make_duet):
    dark = 0.1 * np.sin(2 * np.pi * 220 * np.arange(RATE_HZ) / RATE_HZ)
    sound = np.concatenate([dark, 0.1 * np.sign(dark), 0.1 * np.sign(dark)])
    duet = make_duet(sound, brightness_to="transpose_semitones", brightness_depth=0.1)
    assert duet.melody(0.7, 0.9) == near(57 - 4.8, 0.2)
    assert (duet.melody(1.7, 1.9) > 58).all()
    assert duet.engine.get("transpose_semitones") == 0
    duet.engine.set("brightness_to", "off")
    assert duet.melody(2.2, 2.5) == near(57)


def test_the_gate_shuts_out_quieter_singing(make_duet):
    assert not make_duet(PHRASE, gate_db=-10).output(0, 2).any()


@pytest.mark.parametrize("patch", ["shadow", "trail", "answer", "harmony"])
def test_a_panic_silences_the_accompanist_until_the_singer_next_comes_in(make_duet, patch):
    sound = sung_melody(REST, (57, 0.8), (None, 0.6), (60, 1.4), (None, 1), (64, 0.8), (None, 2))
    duet = make_duet(sound, patch, drone="fifth", tonic="A")
    assert rms(duet.output(1.7, 2)) > 0.01
    duet.engine.panic()
    assert np.abs(duet.output(2.02, 3.8)).max() < 1e-6
    assert duet.line_pitches(3.9, 6)[:, [0, 4]].any(axis=0).all()


def test_keys_and_the_pedal_neither_end_nor_hold_the_accompanists_notes(make_duet):
    duet = make_duet(PHRASE, pedal=1).render_until(0.4)
    duet.engine.note_off(57)
    commands_of(duet.engine).send([Event(event_types.RELEASE_ALL)])
    duet.engine.set("pedal", 0, delay_s=0.1)
    duet.engine.set("pedal", 1, delay_s=0.2)
    assert duet.melody(0.4, 1.6).all()
    assert duet.render_until(2.6).engine.status()["voices"] == 0


def test_a_keyboard_steals_its_own_voices_before_the_accompanists(make_duet):
    duet = make_duet(PHRASE, voices=2).render_until(0.3)
    for pitch in range(70, 80):
        duet.engine.note_on(pitch, part=2)
    assert duet.melody(0.8, 1.1) == near(60)


@pytest.mark.parametrize("end", ["lowest", "highest"])
@pytest.mark.parametrize("patch", ["shadow", "trail", "answer", "harmony"])
def test_no_extreme_setting_leaves_a_note_stuck(make_duet, patch, end):
    settings = {p.name: getattr(p, end) for p in parameters.ACCOMPANIST if not p.words}
    duet = make_duet(PHRASE, patch, **settings | {"gate_db": -120}, scale="0 11")
    assert 0.001 < np.abs(duet.output(0, 10)).max() < 1
    assert duet.engine.status()["voices"] == 0


def test_too_few_voices_leave_no_note_stuck(make_duet):
    duet = make_duet(PHRASE, "harmony", voices=1, harmony_voices=4)
    assert rms(duet.output(0.3, 1.6)) > 0.01
    assert duet.render_until(2.6).engine.status()["voices"] == 0


def test_the_singers_pitch_modulates_any_part(make_duet, dull_patch, tmp_path):
    route = "modulation: [{from: singer_pitch, to: transpose_semitones, range: 4}]"
    duet = make_duet(sung_melody((48, 1), (72, 1)), accompany="off")
    duet.engine.load_patch(write_patch(tmp_path, dull_patch, route), part=2)
    duet.engine.note_on(60, part=2)
    pitches = [peak_pitches(duet.output(start_s, start_s + 0.5)) for start_s in (0.4, 1.4)]
    assert np.concatenate(pitches) == pytest.approx([61, 63], abs=0.02)


@pytest.mark.parametrize("patch", ["bass", "canne"])
def test_any_voice_kind_accompanies(make_duet, patch):
    duet = make_duet(sung_melody((None, 0.2), (57, 1)), patch, interval_semitones=7)
    assert abs(np.median(cents_off(duet.output(0.6, 1.1), 64))) < 10
