"""MIDI 1.0's channel and system messages."""

import sys

import numpy as np
import pytest

from harness.measures import cents_off
from support import render, settled_level_db, sounding_pitches, voices_after
from vapar.control.midi.ports import MidiInputs
from vapar.engine import VaparError
from vapar.engine.engine import parts_of


@pytest.mark.parametrize("end", [[0x80, 60, 64], [0x90, 60, 0]])
def test_a_note_ends_either_way(engine, keys, end):
    keys.on(60)
    assert voices_after(engine, 1) == 1
    keys.handle(end)
    assert voices_after(engine, 1) == 0


@pytest.mark.parametrize(("wheel", "pitch"), [(8191, 71), (-8192, 67), (0, 69)])
def test_the_pitch_wheel_reaches_two_semitones(engine, keys, wheel, pitch):
    keys.on(69)
    keys.bend(wheel)
    assert abs(cents_off(render(engine, 0.4)[9600:], pitch)).max() < 0.05


def test_a_bend_range_is_set_by_rpn_and_outlasts_a_change_of_patch(engine, keys, dull_patch):
    keys.rpn(0, 7, 50)
    engine.load_patch(dull_patch)
    keys.on(60)
    keys.bend(8191)
    assert sounding_pitches(engine) == [67.5]


def test_data_after_the_null_rpn_or_an_nrpn_leaves_the_range_alone(engine, keys):
    keys.rpn(0, 5)
    keys.control(96)
    assert engine.get("bend_semitones") == 5.01
    for pair in ((101, 127), (100, 127), (6, 9), (99, 0), (98, 0), (6, 9)):
        keys.control(*pair)
    assert engine.get("bend_semitones") == 5.01


def test_a_step_down_of_the_bend_range_borrows_a_hundred_cents(engine, keys):
    keys.rpn(0, 5)
    keys.control(97)
    assert engine.get("bend_semitones") == 4.99


def test_fine_and_coarse_tunings_of_channel_and_master_add_up(engine, keys):
    keys.rpn(1, 96)
    keys.rpn(2, 66)
    keys.exclusive("7f 7f 04 04 00 41")
    keys.exclusive("7f 7f 04 03 00 30")
    keys.on(60)
    assert sounding_pitches(engine) == [63.25]


@pytest.mark.parametrize(
    ("message", "pitch"),
    [
        ("7f 7f 08 02 00 01 3c 3e 20 00", 62.25),
        ("7e 7f 08 08 03 7f 7f 54" + " 40" * 11, 60.2),
        ("7f 7f 08 09 00 00 01 20 00" + " 40 00" * 11, 59.5),
        ("7f 7f 08 08 00 00 02 54" + " 40" * 11, 60),
        ("41 10 42 12 40 11 40 22 4d", 59.7),
    ],
)
def test_a_retuning_is_heard_until_a_reset(engine, keys, message, pitch):
    keys.exclusive(message)
    keys.on(60)
    assert sounding_pitches(engine) == [pitch]
    keys.exclusive("7e 7f 09 01")
    keys.on(60)
    assert sounding_pitches(engine) == [60]


def test_a_controller_may_have_14_bits(engine, keys):
    keys.control(1, 127)
    assert engine.get("mod_wheel") == 1
    keys.control(1, 64)
    keys.control(33, 1)
    assert engine.get("mod_wheel") == 8193 / 16_383


@pytest.mark.parametrize("number", [7, 11, 2])
def test_volume_expression_and_breath_at_half_take_12_db_off(engine, keys, number):
    keys.on(60)
    before = settled_level_db(engine)
    keys.control(number, 64)
    assert before - settled_level_db(engine) == pytest.approx(12, abs=0.3)


def test_the_soft_pedal_softens_until_it_lifts(engine, keys):
    keys.on(60)
    before = settled_level_db(engine)
    keys.control(67, 127)
    assert 3 < before - settled_level_db(engine) < 9
    keys.control(67, 0)
    assert settled_level_db(engine) == pytest.approx(before, abs=0.1)


def test_pan_has_a_centre_and_both_ends(engine, keys):
    for value, balance in ((0, -1), (64, 0), (127, 1)):
        keys.control(10, value)
        assert engine.get("balance") == balance
    keys.on(60)
    assert abs(engine.render(9600)[:, 0]).max() < 1e-6


def test_channel_pressure_raises_every_note_and_key_pressure_its_own(engine, keys):
    keys.on(60)
    before = settled_level_db(engine)
    keys.handle([0xA0, 61, 127])
    assert settled_level_db(engine) == pytest.approx(before, abs=0.1)
    keys.handle([0xA0, 60, 127])
    assert settled_level_db(engine) == pytest.approx(before + 9, abs=0.2)
    keys.handle([0xA0, 60, 0])
    keys.press(127)
    assert settled_level_db(engine) == pytest.approx(before + 9, abs=0.2)


def test_a_channel_moves_its_own_part_and_can_be_reset(engine, keys):
    keys.control(1, 127, channel=5)
    keys.control(2, 0, channel=5)
    assert (engine.get("mod_wheel"), engine.get("mod_wheel", part=5)) == (0, 1)
    keys.control(121, channel=5)
    assert (engine.get("mod_wheel", part=5), engine.get("breath", part=5)) == (0, 1)


def test_all_notes_off_waits_for_the_pedal(engine, keys):
    keys.on(60)
    keys.control(64, 64)
    keys.control(123)
    assert voices_after(engine, 1) == 1
    keys.control(64, 63)
    assert voices_after(engine, 1) == 0


def test_all_sound_off_cuts_its_channel_at_once_despite_the_pedal(engine, keys):
    keys.on(60)
    keys.on(64, channel=2)
    keys.control(64, 127)
    assert voices_after(engine, 0.1) == 2
    keys.control(120)
    assert voices_after(engine, 0.02) == 1


def test_sostenuto_holds_only_the_keys_that_were_down(engine, keys):
    keys.on(60)
    keys.control(66, 127)
    keys.on(64)
    keys.control(66, 120)
    keys.off(60, 64)
    assert sounding_pitches(engine) == [60]
    keys.control(66, 0)
    assert voices_after(engine, 1) == 0


@pytest.mark.parametrize("mode", [(126, 1), (68, 127)], ids=["mono", "legato"])
@pytest.mark.parametrize("order", [(67, 64, 60), (60, 64, 67), (64, 67, 60)])
def test_overlapping_keys_fall_back_to_the_last_one_down_and_none_sticks(engine, keys, mode, order):
    keys.control(*mode)
    down = [60, 64, 67]
    for key in down:
        keys.on(key)
        assert sounding_pitches(engine) == [key]
    for key in order:
        keys.off(key)
        down.remove(key)
        assert sounding_pitches(engine) == down[-1:]
    assert engine.status()["voices"] == 0


def test_poly_mode_undoes_mono(engine, keys):
    keys.control(126, 1)
    keys.control(127)
    keys.on(60, 64)
    assert sounding_pitches(engine) == [60, 64]


@pytest.mark.parametrize("control", [(65, 127), (84, 60)])
def test_portamento_slides_from_a_key_that_no_longer_sounds(engine, keys, control):
    keys.on(60)
    keys.off(60)
    assert voices_after(engine, 1) == 0
    keys.control(5, 64)
    keys.control(*control)
    keys.on(63)
    cents = cents_off(render(engine, 1)[2400:], 61.5) - 150
    assert cents[0] < -200
    assert np.diff(cents[::480]).min() > -0.5
    assert abs(cents[-1]) < 1


def test_parts_split_and_layer_a_channel(engine, keys):
    engine.set("highest_key", 59)
    for part, settings in {2: {"lowest_key": 60}, 3: {"lowest_velocity": 110}}.items():
        for name, value in {"midi_channel": 1, "transpose_semitones": part, **settings}.items():
            engine.set(name, value, part=part)
    keys.on(57, 62)
    keys.on(65, velocity=120)
    keys.on(50, channel=2)
    assert sounding_pitches(engine) == [57, 64, 67, 68]


def test_a_note_and_a_pedal_end_where_they_began_though_the_split_has_moved(engine, keys):
    keys.on(60)
    keys.control(64, 127)
    engine.set("midi_channel", "off")
    keys.off(60)
    assert voices_after(engine, 1) == 1
    keys.control(64, 0)
    assert voices_after(engine, 1) == 0


def test_two_ports_hold_the_same_key_apart_and_a_part_may_choose_one(engine, keys, plug):
    other = plug(keys.router, "Pads 16")
    keys.on(60)
    other.on(60)
    keys.off(60)
    assert voices_after(engine, 1) == 1
    engine.set("midi_port", "PADS")
    keys.on(64)
    other.on(67)
    assert sounding_pitches(engine) == [60, 67]


def test_a_sender_that_goes_takes_only_its_own_notes_pedals_and_bend(engine, keys, plug):
    plug(keys.router).on(64)
    keys.on(60)
    keys.control(64, 127)
    keys.bend(8191)
    keys.let_go()
    assert sounding_pitches(engine) == [64]


def test_an_uneven_clock_gives_the_tempo(engine, keys):
    jitters_s = np.random.default_rng(0).uniform(0, 0.003, 96)
    for tick, jitter_s in enumerate(jitters_s):
        keys.handle([0xF8], tick * 60 / 90 / 24 + jitter_s)
    assert parts_of(engine).tempo_bpm == pytest.approx(90, abs=0.2)


@pytest.mark.parametrize("message", [[], [60], [0x90], [0x90, 60], [0x90, 200, 9], [0xF0], [0xF4]])
def test_a_malformed_message_is_ignored(engine, keys, message):
    keys.handle(message)
    assert not engine.render(4800).any()


def test_without_rtmidi_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "rtmidi", None)
    with pytest.raises(VaparError, match="pip install python-rtmidi"):
        MidiInputs(["virtual"])


def test_without_a_midi_system_the_message_says_what_to_start(monkeypatch):
    pytest.importorskip("rtmidi")
    monkeypatch.setenv("MIDO_BACKEND", "mido.backends.rtmidi/WINDOWS_NONE")
    with pytest.raises(VaparError, match="modprobe snd-seq"):
        MidiInputs(["virtual"])
