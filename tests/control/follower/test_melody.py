import numpy as np
import pytest

from harness.measures import cents_off, peak_pitches
from support import RATE_HZ, click_size, rms, sung_melody, to_db, write_patch
from vapar.control.follower import offline
from vapar.engine.command_queue import Event
from vapar.engine.core.events import event_queue
from vapar.engine.engine import commands_of
from vapar.patches import parameters

REST = None, 0.2
PHRASE = sung_melody(REST, (57, 0.5), (60, 0.5), (64, 0.5), (None, 4))


def near(pitch, semitones=0.1):
    return pytest.approx(pitch, abs=semitones)


@pytest.mark.parametrize("interval", [0, 12, -5, 3.5])
@pytest.mark.parametrize("rate_hz", [22_050, RATE_HZ, 96_000])
def test_a_shadow_sounds_the_singers_pitch_at_an_interval(duet, interval, rate_hz):
    both = duet(PHRASE, "shadow", interval_semitones=interval, rate_hz=rate_hz)
    assert not both.sound(0, 0.2).any()
    for start_s, pitch in ((0.25, 57), (0.75, 60), (1.25, 64)):
        off = cents_off(both.sound(start_s, start_s + 0.4), pitch + interval, rate_hz)
        assert abs(np.median(off)) < 5
    assert rms(both.sound(2.0, 2.2)) < 1e-4
    assert both.engine.status()["voices"] == 0


def test_a_shadow_carries_vibrato(duet):
    sound = duet(sung_melody(REST, (62, 1.5), vibrato_cents=80)).sound(0.5, 1.5)
    assert cents_off(sound, 62).std() * np.sqrt(2) == pytest.approx(80, rel=0.1)


def test_leaps_rests_and_changes_of_way_make_no_click(duet):
    both = duet(
        sung_melody(REST, (50, 0.3), (57, 0.3), (None, 0.06), (45, 0.3), (52, 2), REST),
        drone="fifth",
        tonic="C",
    )
    for number, way in enumerate(["harmony", "trail", "off", "shadow", "answer", "harmony"]):
        both.engine.set("accompany", way, delay_s=1 + 0.3 * number)
    assert rms(both.sound(0, 4)) > 0.02
    assert click_size(both.sound(0, 4)) < 2e-3


def test_the_block_size_does_not_change_the_accompaniment(duet):
    def play(block):
        both = duet(PHRASE[:RATE_HZ], "harmony", drone="fifth", tonic="A")
        steps = offline.accompany(
            both.engine, both.follower, np.array_split(PHRASE[:RATE_HZ], 9), block
        )
        return np.concatenate([played for played, _ in steps])

    whole = play(1024)
    assert rms(whole) > 0.01
    for block in (7, 100):
        assert np.abs(play(block) - whole).max() < 1e-5


@pytest.mark.parametrize("lag_s", [0.1, 1.0])
def test_a_trail_is_the_contour_a_set_time_later_and_rounded_off(duet, lag_s):
    both = duet(PHRASE, "trail", trail_ms=1000 * lag_s)
    assert not both.melody(0, 0.2 + lag_s).any()
    assert both.melody(0.3 + lag_s, 0.65 + lag_s) == near(57)
    assert both.melody(0.78 + lag_s, 1.15 + lag_s) == near(60)
    assert np.diff(both.melody(0.6 + lag_s, 0.8 + lag_s)).max() < 0.5


def test_a_trail_holds_the_last_note_through_a_breath_but_not_the_fall_from_it(duet):
    fall = [(60 - n / 2, 0.01) for n in range(1, 7)]
    both = duet(sung_melody(REST, (60, 0.6), *fall, (None, 0.5), (62, 0.5), (None, 2)), "trail")
    assert np.abs(np.diff(both.melody(0.5, 2.0))).max() < 0.8
    assert both.melody(1.2, 1.5) == near(60, 0.3)
    assert rms(both.sound(1.3, 1.5)) > 0.4 * rms(both.sound(0.7, 0.9))
    assert not both.melody(2.9, 3.5).any()


def test_an_answer_repeats_the_phrase_once_when_the_singer_rests(duet):
    both = duet(PHRASE, "answer")
    assert not both.sound(0, 2.1).any()
    for start_s, pitch in ((2.25, 57), (2.75, 60), (3.25, 64)):
        assert both.melody(start_s, start_s + 0.35) == near(pitch)
    assert not both.melody(3.8, 7).any()


def test_an_answer_yields_to_the_singer_and_then_answers_the_new_phrase(duet):
    both = duet(sung_melody(REST, (57, 2), (None, 1), (64, 0.5), (None, 3)), "answer")
    assert both.melody(2.8, 3.2) == near(57)
    assert not both.melody(3.35, 4.1).any()
    assert both.melody(4.25, 4.6) == near(64)
    assert not both.melody(4.8, 6).any()


@pytest.mark.parametrize(
    ("pitch", "gain", "yields"), [(57, 0.3, False), (57, 1, True), (60, 0.3, True)]
)
def test_an_answer_does_not_yield_to_what_could_be_its_echo(duet, pitch, gain, yields):
    sound = np.concatenate(
        [sung_melody(REST, (57, 2), (None, 1)), gain * sung_melody((pitch, 0.15), (None, 2))]
    )
    both = duet(sound, "answer")
    assert both.melody(3.6, 4.4).any() != yields
    assert both.follower.history_rows(810, 830)["reading"]["pitch"] == near(pitch)


@pytest.mark.parametrize(("dynamics", "change_db"), [(1, -12), (0.5, -6), (0, 0)])
def test_the_singers_loudness_drives_the_accompanists(duet, dynamics, change_db):
    sound = sung_melody(REST, (60, 1.6))
    sound[RATE_HZ:] *= 0.25
    both = duet(sound, dynamics=dynamics)
    got_db = to_db(rms(both.sound(1.3, 1.7)) / rms(both.sound(0.5, 0.9)))
    assert got_db == pytest.approx(change_db, abs=1)


def test_the_microphones_gain_hardly_sets_the_accompanists_level(duet):
    levels = [rms(duet(gain * PHRASE).sound(0.4, 1.6)) for gain in (0.03, 1, 30)]
    assert np.ptp(to_db(np.array(levels))) < 19
    assert max(levels) < 0.2


def test_brightness_moves_any_parameter_and_lets_go_of_it(duet):
    dark = 0.1 * np.sin(2 * np.pi * 220 * np.arange(RATE_HZ) / RATE_HZ)
    sound = np.concatenate([dark, 0.1 * np.sign(dark), 0.1 * np.sign(dark)])
    both = duet(sound, brightness_to="transpose_semitones", brightness_depth=0.1)
    assert both.melody(0.7, 0.9) == near(57 - 4.8, 0.2)
    assert (both.melody(1.7, 1.9) > 58).all()
    assert both.engine.get("transpose_semitones") == 0
    both.engine.set("brightness_to", "off")
    assert both.melody(2.2, 2.5) == near(57)


def test_the_gate_shuts_out_quieter_singing(duet):
    assert not duet(PHRASE, gate_db=-10).sound(0, 2).any()


@pytest.mark.parametrize("patch", ["shadow", "trail", "answer", "harmony"])
def test_a_panic_silences_it_until_the_singer_next_comes_in(duet, patch):
    sound = sung_melody(REST, (57, 0.8), (None, 0.6), (60, 1.4), (None, 1), (64, 0.8), (None, 2))
    both = duet(sound, patch, drone="fifth", tonic="A")
    assert rms(both.sound(1.7, 2)) > 0.01
    both.engine.panic()
    assert np.abs(both.sound(2.02, 3.8)).max() < 1e-6
    assert both.lines(3.9, 6)[:, [0, 4]].any(axis=0).all()


def test_keys_and_the_pedal_neither_end_nor_hold_its_notes(duet):
    both = duet(PHRASE, pedal=1).until(0.4)
    both.engine.note_off(57)
    commands_of(both.engine).send([Event(event_queue.RELEASE_ALL)])
    both.engine.set("pedal", 0, delay_s=0.1)
    both.engine.set("pedal", 1, delay_s=0.2)
    assert both.melody(0.4, 1.6).all()
    assert both.until(2.6).engine.status()["voices"] == 0


def test_a_keyboard_steals_its_own_notes_first(duet):
    both = duet(PHRASE, voices=2).until(0.3)
    for pitch in range(70, 80):
        both.engine.note_on(pitch, part=2)
    assert both.melody(0.8, 1.1) == near(60)


@pytest.mark.parametrize("end", ["lowest", "highest"])
@pytest.mark.parametrize("patch", ["shadow", "trail", "answer", "harmony"])
def test_no_extreme_setting_leaves_a_note_stuck(duet, patch, end):
    settings = {p.name: getattr(p, end) for p in parameters.ACCOMPANIST if not p.words}
    both = duet(PHRASE, patch, **settings | {"gate_db": -120}, scale="0 11")
    assert 0.001 < np.abs(both.sound(0, 10)).max() < 1
    assert both.engine.status()["voices"] == 0


def test_too_few_voices_leave_no_note_stuck(duet):
    both = duet(PHRASE, "harmony", voices=1, harmony_voices=4)
    assert rms(both.sound(0.3, 1.6)) > 0.01
    assert both.until(2.6).engine.status()["voices"] == 0


def test_the_singers_pitch_modulates_any_part(duet, dull_patch, tmp_path):
    route = "modulation: [{from: singer_pitch, to: transpose_semitones, range: 4}]"
    pair = duet(sung_melody((48, 1), (72, 1)), accompany="off")
    pair.engine.load_patch(write_patch(tmp_path, dull_patch, route), part=2)
    pair.engine.note_on(60, part=2)
    heard = [peak_pitches(pair.sound(start_s, start_s + 0.5)) for start_s in (0.4, 1.4)]
    assert np.concatenate(heard) == pytest.approx([61, 63], abs=0.02)


@pytest.mark.parametrize("patch", ["bass", "canne"])
def test_any_voice_kind_accompanies(duet, patch):
    pair = duet(sung_melody((None, 0.2), (57, 1)), patch, interval_semitones=7)
    assert abs(np.median(cents_off(pair.sound(0.6, 1.1), 64))) < 10
