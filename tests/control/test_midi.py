import sys

import mido
import pytest
from mido import Message, MetaMessage

from harness.measures import cents_off
from support import take, write_midi
from vapar.control import midi, midi_file, midi_ports
from vapar.engine import VaparError


def send(engine, *messages):
    for message in messages:
        midi.handle(engine, message)


def control(number, value=0, channel=0):
    return Message("control_change", control=number, value=value, channel=channel)


def voices_after(engine, seconds):
    take(engine, seconds)
    return engine.status()["voices"]


@pytest.mark.parametrize("end", [Message("note_off"), Message("note_on", velocity=0)])
def test_a_note_ends_either_way(engine, end):
    send(engine, Message("note_on", note=60))
    assert voices_after(engine, 1) == 1
    send(engine, end.copy(note=60))
    assert voices_after(engine, 1) == 0


@pytest.mark.parametrize(("wheel", "pitch"), [(8191, 71), (-8192, 67), (0, 69)])
def test_the_pitch_wheel_reaches_two_semitones(engine, wheel, pitch):
    send(engine, Message("note_on", note=69), Message("pitchwheel", pitch=wheel))
    assert abs(cents_off(take(engine, 0.4)[9600:], pitch)).max() < 0.05


def test_the_breath_controller_is_followed_and_reset_to_full(engine):
    send(engine, control(2, 0))
    assert engine.get("breath") == 0
    send(engine, control(121))
    assert engine.get("breath") == 1


def test_a_channel_moves_its_own_part_and_can_be_reset(engine):
    send(engine, control(1, 127, channel=4))
    assert (engine.get("mod_wheel"), engine.get("mod_wheel", part=5)) == (0, 1)
    send(engine, control(121, channel=4))
    assert engine.get("mod_wheel", part=5) == 0


def test_all_notes_off_waits_for_the_pedal(engine):
    send(engine, Message("note_on", note=60), control(64, 64), control(123))
    assert voices_after(engine, 1) == 1
    send(engine, control(64, 63))
    assert voices_after(engine, 1) == 0


def test_all_sound_off_cuts_its_channel_at_once_despite_the_pedal(engine):
    send(engine, Message("note_on", note=60), Message("note_on", channel=1), control(64, 127))
    assert voices_after(engine, 0.1) == 2
    send(engine, control(120))
    assert voices_after(engine, 0.02) == 1


def note_times(path):
    return [time_s for time_s, message in midi_file.read(path) if message.type == "note_on"]


def test_a_files_times_follow_its_tempo_track(tmp_path):
    tempo = mido.MidiTrack([MetaMessage("set_tempo", tempo=1_000_000, time=480)])
    notes = mido.MidiTrack([Message("note_on", time=480)] * 2)
    mido.MidiFile(tracks=[tempo, notes]).save(tmp_path / "in.mid")
    assert note_times(tmp_path / "in.mid") == pytest.approx([0.5, 1.5])


def test_a_file_may_count_in_smpte_frames(tmp_path):
    path = write_midi(
        tmp_path / "in.mid", Message("note_on", time=500), ticks_per_beat=-25 * 256 + 40
    )
    assert note_times(path) == pytest.approx([0.5])


def test_without_rtmidi_the_message_says_what_to_install(monkeypatch):
    monkeypatch.delenv("MIDO_BACKEND", raising=False)
    monkeypatch.delitem(sys.modules, "mido.backends.rtmidi", raising=False)
    monkeypatch.setitem(sys.modules, "rtmidi", None)
    with pytest.raises(VaparError, match="pip install python-rtmidi"):
        midi_ports.MidiInputs(["virtual"])
