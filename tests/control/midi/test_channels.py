"""MIDI 1.0's channel and system messages."""

import sys

import numpy as np
import pytest

from harness.measures import cents_off
from support import render, settled_level_db, sounding_pitches, voices_after, write_patch
from vapar.control.midi.ports import MidiInputs
from vapar.engine import Engine, VaparError
from vapar.engine.engine import parts_of


@pytest.mark.parametrize("message", [[0x80, 60, 64], [0x90, 60, 0]])
def test_a_note_off_or_a_velocity_of_zero_ends_a_note(engine, midi, message):
    midi.note_on(60)
    assert voices_after(engine, 1) == 1
    midi.handle(message)
    assert voices_after(engine, 1) == 0


@pytest.mark.parametrize(("wheel", "pitch"), [(8191, 71), (-8192, 67), (0, 69)])
def test_the_pitch_wheel_reaches_two_semitones(engine, midi, wheel, pitch):
    midi.note_on(69)
    midi.bend(wheel)
    assert abs(cents_off(render(engine, 0.4)[9600:], pitch)).max() < 0.05


def test_a_bend_range_is_set_by_rpn_and_outlasts_a_change_of_patch(engine, midi, dull_patch):
    midi.rpn(0, 7, 50)
    engine.load_patch(dull_patch)
    midi.note_on(60)
    midi.bend(8191)
    assert sounding_pitches(engine) == [67.5]


def test_data_after_the_null_rpn_or_an_nrpn_leaves_the_range_alone(engine, midi):
    midi.rpn(0, 5)
    midi.cc(96)
    assert engine.get("bend_semitones") == 5.01
    for message in ((101, 127), (100, 127), (6, 9), (99, 0), (98, 0), (6, 9)):
        midi.cc(*message)
    assert engine.get("bend_semitones") == 5.01


def test_a_step_down_of_the_bend_range_borrows_a_hundred_cents(engine, midi):
    midi.rpn(0, 5)
    midi.cc(97)
    assert engine.get("bend_semitones") == 4.99


def test_fine_and_coarse_tunings_of_channel_and_master_add_up(engine, midi):
    midi.rpn(1, 96)
    midi.rpn(2, 66)
    midi.sysex("7f 7f 04 04 00 41")
    midi.sysex("7f 7f 04 03 00 30")
    midi.note_on(60)
    assert sounding_pitches(engine) == [63.25]


@pytest.mark.parametrize(
    ("message", "pitch"),
    [
        ("7f 7f 08 02 00 01 3c 3e 20 00", 62.25),
        ("7e 7f 08 08 03 7f 7f 54" + " 40" * 11, 60.2),
        ("7f 7f 08 09 00 00 01 20 00" + " 40 00" * 11, 59.5),
        ("7f 7f 08 08 00 00 02 54" + " 40" * 11, 60),
        ("7e 7f 08 05 00 00" + " 20" * 16 + " 54" + " 40" * 11 + " 00", 60.2),
        ("7e 7f 08 06 00 00" + " 20" * 16 + " 20 00" + " 40 00" * 11 + " 00", 59.5),
        ("7e 7f 08 01 00" + " 20" * 16 + " 7f 7f 7f" * 60 + " 3d 40 00" * 68 + " 00", 61.5),
        ("41 10 42 12 40 11 40 22 4d", 59.7),
    ],
)
def test_a_sysex_tuning_applies_until_a_reset(engine, midi, message, pitch):
    midi.sysex(message)
    midi.note_on(60)
    assert sounding_pitches(engine) == [pitch]
    midi.sysex("7e 7f 09 01")
    midi.note_on(60)
    assert sounding_pitches(engine) == [60]


@pytest.mark.parametrize(
    ("message", "is_reset"),
    [
        ("7e 7f 09 01", True),
        ("7e 10 09 03", True),
        ("41 10 42 12 40 00 7f 00 41", True),
        ("41 10 42 12 00 00 7f 00 01", True),
        ("43 10 4c 00 00 7e 00", True),
        ("7f 7f 09 01 05 00 42", False),
        ("7f 7f 09 03 00 01 00 42", False),
        ("7e 7f 09 02", False),
        ("7e 7f 04 01 00 00", False),
        ("7e 7f 09 01" + " 00" * 600, False),
    ],
    ids=lambda value: str(value)[:24],
)
def test_only_a_reset_undoes_the_volume_and_ends_notes(engine, midi, message, is_reset):
    midi.cc(7, 64)
    midi.note_on(60)
    midi.sysex(message)
    assert (engine.get("volume"), voices_after(engine, 1)) == (
        (1, 0) if is_reset else (64 / 127, 1)
    )


def test_retuned_keys_are_saved_in_a_state_and_an_untuned_state_undoes_them(
    engine, midi, dull_patch, tmp_path
):
    engine.save_state(tmp_path / "plain.yaml")
    midi.sysex("7f 7f 08 02 00 01 3c 3e 20 00")
    engine.save_state(tmp_path / "retuned.yaml")
    assert "format_version: 1" in (tmp_path / "plain.yaml").read_text()
    restored = Engine(dull_patch)
    restored.note_on(60)
    for name, pitch in (("retuned", 62.25), ("plain", 60)):
        restored.load_state(tmp_path / f"{name}.yaml")
        assert sounding_pitches(restored) == [pitch]


def test_the_latest_value_counts_whether_midi_or_a_caller_set_it(engine, midi):
    midi.cc(1, 127)
    engine.set("mod_wheel", 0.25)
    assert engine.get("mod_wheel") == 0.25
    engine.set("mod_wheel", 0.5, delay_s=0.1)
    midi.cc(1, 0)
    assert engine.get("mod_wheel") == 0
    render(engine, 0.2)
    assert engine.get("mod_wheel") == 0.5


def test_a_reset_returns_a_pinned_range_to_the_patchs(engine, midi, dull_patch, tmp_path):
    midi.rpn(0, 7)
    engine.load_patch(write_patch(tmp_path, dull_patch, "parameters: {bend_semitones: 3}"))
    assert engine.get("bend_semitones") == 7
    midi.sysex("7e 7f 09 01")
    assert engine.get("bend_semitones") == 3


def test_a_key_that_lifts_at_once_still_sounds_a_short_note(engine, midi):
    midi.note_on(60)
    midi.note_off(60)
    assert abs(render(engine, 0.1)).max() > 0.05
    assert voices_after(engine, 1) == 0


def test_a_note_off_ends_a_key_that_was_struck_twice(engine, midi):
    midi.note_on(60, 60)
    midi.note_off(60)
    assert voices_after(engine, 1) == 0


def test_the_ports_of_devices_that_have_gone_are_used_again(engine, midi, connect):
    for _ in range(100):
        connect(midi.router).note_on(60)
    ports = [connect(midi.router) for _ in range(31)]
    assert voices_after(engine, 1) == 0
    with pytest.raises(VaparError, match=f"{len(ports) + 1} MIDI ports"):
        connect(midi.router)


def test_a_controller_may_have_14_bits(engine, midi):
    midi.cc(1, 127)
    assert engine.get("mod_wheel") == 1
    midi.cc(1, 64)
    midi.cc(33, 1)
    assert engine.get("mod_wheel") == 8193 / 16_383


@pytest.mark.parametrize("number", [7, 11, 2])
def test_volume_expression_and_breath_at_half_take_12_db_off(engine, midi, number):
    midi.note_on(60, velocity=127)
    before_db = settled_level_db(engine)
    midi.cc(number, 64)
    assert before_db - settled_level_db(engine) == pytest.approx(12, abs=0.3)


def test_the_soft_pedal_softens_until_it_lifts(engine, midi):
    midi.note_on(60)
    before_db = settled_level_db(engine)
    midi.cc(67, 127)
    assert 3 < before_db - settled_level_db(engine) < 9
    midi.cc(67, 0)
    assert settled_level_db(engine) == pytest.approx(before_db, abs=0.1)


def test_pan_has_a_centre_and_both_ends(engine, midi):
    for value, balance in ((0, -1), (64, 0), (127, 1)):
        midi.cc(10, value)
        assert engine.get("balance") == balance
    midi.note_on(60)
    assert abs(engine.render(9600)[:, 0]).max() < 1e-6


def test_channel_pressure_raises_every_note_and_key_pressure_only_its_key(engine, midi):
    midi.note_on(60)
    before_db = settled_level_db(engine)
    midi.handle([0xA0, 61, 127])
    assert settled_level_db(engine) == pytest.approx(before_db, abs=0.1)
    midi.handle([0xA0, 60, 127])
    assert settled_level_db(engine) == pytest.approx(before_db + 9, abs=0.2)
    midi.handle([0xA0, 60, 0])
    midi.pressure(127)
    assert settled_level_db(engine) == pytest.approx(before_db + 9, abs=0.2)


def test_controllers_affect_only_their_channels_part_and_can_be_reset(engine, midi):
    midi.cc(1, 127, channel=5)
    midi.cc(2, 0, channel=5)
    assert (engine.get("mod_wheel"), engine.get("mod_wheel", part=5)) == (0, 1)
    midi.cc(121, channel=5)
    assert (engine.get("mod_wheel", part=5), engine.get("breath", part=5)) == (0, 1)


def test_all_notes_off_waits_for_the_pedal(engine, midi):
    midi.note_on(60)
    midi.cc(64, 64)
    midi.cc(123)
    assert voices_after(engine, 1) == 1
    midi.cc(64, 63)
    assert voices_after(engine, 1) == 0


def test_all_sound_off_cuts_its_channel_at_once_despite_the_pedal(engine, midi):
    midi.note_on(60)
    midi.note_on(64, channel=2)
    midi.cc(64, 127)
    assert voices_after(engine, 0.1) == 2
    midi.cc(120)
    assert voices_after(engine, 0.02) == 1


def test_sostenuto_holds_only_the_keys_that_were_down(engine, midi):
    midi.note_on(60)
    midi.cc(66, 127)
    midi.note_on(64)
    midi.cc(66, 120)
    midi.note_off(60, 64)
    assert sounding_pitches(engine) == [60]
    midi.cc(66, 0)
    assert voices_after(engine, 1) == 0


@pytest.mark.parametrize("mode", [(126, 1), (68, 127)], ids=["mono", "legato"])
@pytest.mark.parametrize("order", [(67, 64, 60), (60, 64, 67), (64, 67, 60)])
def test_overlapping_keys_fall_back_to_the_last_one_down_and_none_sticks(engine, midi, mode, order):
    midi.cc(*mode)
    held = [60, 64, 67]
    for key in held:
        midi.note_on(key)
        assert sounding_pitches(engine) == [key]
    for key in order:
        midi.note_off(key)
        held.remove(key)
        assert sounding_pitches(engine) == held[-1:]
    assert engine.status()["voices"] == 0


def test_poly_mode_undoes_mono(engine, midi):
    midi.cc(126, 1)
    midi.cc(127)
    midi.note_on(60, 64)
    assert sounding_pitches(engine) == [60, 64]


@pytest.mark.parametrize("message", [(65, 127), (84, 60)])
def test_portamento_slides_from_a_key_that_no_longer_sounds(engine, midi, message):
    midi.note_on(60)
    midi.note_off(60)
    assert voices_after(engine, 1) == 0
    midi.cc(5, 64)
    midi.cc(*message)
    midi.note_on(63)
    cents = cents_off(render(engine, 1)[2400:], 61.5) - 150
    assert cents[0] < -200
    assert np.diff(cents[::480]).min() > -0.5
    assert abs(cents[-1]) < 1


def test_parts_split_and_layer_a_channel(engine, midi):
    engine.set("highest_key", 59)
    for part, settings in {2: {"lowest_key": 60}, 3: {"lowest_velocity": 110}}.items():
        for name, value in {"midi_channel": 1, "transpose_semitones": part, **settings}.items():
            engine.set(name, value, part=part)
    midi.note_on(57, 62)
    midi.note_on(65, velocity=120)
    midi.note_on(50, channel=2)
    assert sounding_pitches(engine) == [57, 64, 67, 68]


def test_a_note_and_a_pedal_end_where_they_began_though_the_split_has_moved(engine, midi):
    midi.note_on(60)
    midi.cc(64, 127)
    engine.set("midi_channel", "off")
    midi.note_off(60)
    assert voices_after(engine, 1) == 1
    midi.cc(64, 0)
    assert voices_after(engine, 1) == 0


def test_two_ports_hold_the_same_key_independently_and_a_part_can_select_a_port(
    engine, midi, connect
):
    other = connect(midi.router, "Pads 16")
    midi.note_on(60)
    other.note_on(60)
    midi.note_off(60)
    assert voices_after(engine, 1) == 1
    engine.set("midi_port", "PADS")
    midi.note_on(64)
    other.note_on(67)
    assert sounding_pitches(engine) == [60, 67]


def test_a_disconnect_releases_only_that_ports_notes_pedals_and_bend(engine, midi, connect):
    connect(midi.router).note_on(64)
    midi.note_on(60)
    midi.cc(64, 127)
    midi.bend(8191)
    midi.handle_disconnect()
    assert sounding_pitches(engine) == [64]


def test_a_clock_with_jitter_gives_the_tempo(engine, midi):
    jitters_s = np.random.default_rng(0).uniform(0, 0.003, 96)
    for pulse, jitter_s in enumerate(jitters_s):
        midi.handle([0xF8], pulse * 60 / 90 / 24 + jitter_s)
    assert parts_of(engine).tempo_bpm == pytest.approx(90, abs=0.2)


@pytest.mark.parametrize("message", [[], [60], [0x90], [0x90, 60], [0x90, 200, 9], [0xF0], [0xF4]])
def test_a_malformed_message_is_ignored(engine, midi, message):
    midi.handle(message)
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
