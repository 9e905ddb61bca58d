"""Set lists, program changes, and files that are edited while they play."""

import numpy as np
import pytest

from support import click_size, render, sounding_pitches, voices_after, write_patch
from vapar.control.general_midi import PATCH_NAMES
from vapar.control.midi.receiver import MidiReceiver
from vapar.control.midi.router import MidiRouter
from vapar.control.programs import Programs
from vapar.control.reloading import PatchReloader
from vapar.engine import Engine, VaparError
from vapar.engine.engine import commands_of, parts_of
from vapar.patches.patch import factory_names

SET_LIST = """\
songs:
  - plain.yaml
  - {name: Up, patch: plain.yaml, parameters: {transpose_semitones: 3}}
  - name: Split
    tempo_bpm: 90
    parts:
      1: {patch: plain.yaml, parameters: {highest_key: 59}}
      2: {patch: plain.yaml, parameters: {midi_channel: 1, lowest_key: 60, tune_cents: 50}}
"""


@pytest.fixture
def programs(engine, dull_patch, tmp_path):
    """Return the programs of SET_LIST, whose files are in `tmp_path`."""
    write_patch(tmp_path, dull_patch, "", "plain.yaml")
    (tmp_path / "set.yaml").write_text(SET_LIST)
    return Programs(engine, tmp_path / "set.yaml")


def make_poller(engine, programs=None):
    """Return a function that polls until a reloader has seen any edit, and returns its notices."""
    notices = []
    reloader = PatchReloader(engine, programs or Programs(engine), notices.append)

    def poll():
        notices.clear()
        for _ in range(4):
            reloader.poll()
        return notices

    return poll


def test_songs_are_preloaded_and_a_held_note_survives_a_program_change(engine, programs, tmp_path):
    (tmp_path / "plain.yaml").unlink()
    receiver = MidiReceiver(MidiRouter(engine, programs))
    receiver.handle([0x90, 60, 100])
    receiver.handle([0xC0, 1])
    assert sounding_pitches(engine) == [63]
    receiver.handle([0xC0, 99])
    assert programs.song_index == 1
    receiver.handle([0x80, 60, 0])
    assert voices_after(engine, 1) == 0


def test_a_songs_split_does_not_carry_over_into_the_next(engine, programs):
    receiver = MidiReceiver(MidiRouter(engine, programs))
    for song, pitches in (("split", [57, 64.5]), (1, [57, 64])):
        programs.select_song(song)
        receiver.handle([0x90, 57, 100])
        receiver.handle([0x90, 64, 100])
        assert sounding_pitches(engine) == pitches
    assert parts_of(engine).tempo_bpm == 90


@pytest.mark.parametrize("control", [0, 32])
def test_either_bank_byte_reaches_the_songs_past_128(engine, tmp_path, control):
    (tmp_path / "set.yaml").write_text("songs:\n" + "- flute\n" * 129 + "- oboe\n")
    receiver = MidiReceiver(MidiRouter(engine, Programs(engine, tmp_path / "set.yaml")))
    receiver.handle([0xB0, control, 1])
    receiver.handle([0xC0, 1])
    assert parts_of(engine).patches[0].name == "oboe"


def test_with_no_set_list_a_program_loads_the_nearest_factory_patch():
    engine = Engine()
    receiver = MidiReceiver(MidiRouter(engine, Programs(engine, general_midi=True)))
    for program, name in ((73, "flute"), (42, "cello"), (0, "piano"), (45, "pizzicato")):
        receiver.handle([0xC1, program])
        assert [patch.name for patch in parts_of(engine).patches[:2]] == ["violin", name]


def test_every_general_midi_program_has_a_factory_instrument():
    assert len(PATCH_NAMES) == 128
    assert set(PATCH_NAMES) <= set(factory_names())
    assert [PATCH_NAMES[n] for n in (24, 46, 57, 58, 60, 70, 104)] == (
        ["nylon-guitar", "harp", "trombone", "tuba", "horn", "bassoon", "sitar"]
    )


@pytest.mark.parametrize("is_named", [False, True], ids=["loaded later", "named"])
def test_a_program_leaves_a_users_sound_alone_and_says_so_once(dull_patch, is_named):
    engine, remarks = Engine(), []
    programs = Programs(engine, general_midi=True, named_parts=[0] * is_named)
    programs.notify = remarks.append
    engine.load_patch("oboe" if is_named else dull_patch)
    before, receiver = parts_of(engine).patches[0], MidiReceiver(MidiRouter(engine, programs))
    receiver.handle([0xC0, 73])
    receiver.handle([0xC0, 0])
    assert parts_of(engine).patches[0] is before
    assert [f"{before.name} stays" in remark for remark in remarks] == [True]


def test_a_mistake_in_a_set_list_names_its_line(engine, tmp_path):
    (tmp_path / "set.yaml").write_text("songs:\n  - violin\n  - flut\n")
    with pytest.raises(VaparError, match=r"line 3.*did you mean 'flute'"):
        Programs(engine, tmp_path / "set.yaml")


def test_an_edited_patch_reloads_and_keeps_what_was_set_while_playing(dull_patch, tmp_path):
    engine = Engine(write_patch(tmp_path, dull_patch, ""))
    poll = make_poller(engine)
    engine.note_on(60)
    engine.set("tune_cents", 25)
    assert poll() == []
    write_patch(tmp_path, dull_patch, "parameters: {transpose_semitones: 2}")
    assert poll() == [f"Reloaded {tmp_path / 'made.yaml'}."]
    assert sounding_pitches(engine) == [62.25]


@pytest.mark.parametrize("line", ["  gian_db: 3", "  gain_db: [", "  gain_db: loud", "\tpna: 1"])
def test_a_broken_patch_names_its_line_once_and_the_old_sound_plays(dull_patch, tmp_path, line):
    engine = Engine(write_patch(tmp_path, dull_patch, ""))
    poll = make_poller(engine)
    engine.note_on(60)
    write_patch(tmp_path, dull_patch, f"parameters:\n  transpose_semitones: 2\n{line}")
    (notice,) = poll()
    assert "line 4" in notice
    assert sounding_pitches(engine) == [60]
    write_patch(tmp_path, dull_patch, "parameters: {transpose_semitones: 5}")
    poll()
    assert sounding_pitches(engine) == [65]


def test_an_edited_set_list_reloads_and_keeps_the_current_song(engine, programs, tmp_path):
    poll = make_poller(engine, programs)
    programs.select_song("up")
    engine.note_on(60)
    edited = SET_LIST.replace("songs:", "songs:\n  - oboe").replace("tones: 3", "tones: 4")
    (tmp_path / "set.yaml").write_text(edited)
    poll()
    assert (programs.song_index, sounding_pitches(engine)) == (2, [64])


def test_many_patch_loads_under_a_held_note_neither_click_nor_leak_models(dull_patch, tmp_path):
    other = write_patch(tmp_path, dull_patch, "parameters: {gain_db: -9, pan: 0.5, reverb: 0.2}")
    engine, blocks = Engine(dull_patch), []
    engine.note_on(57)
    render(engine, 0.1)
    for count in range(200):
        engine.load_patch(dull_patch if count % 2 else other)
        blocks.append(render(engine, 0.03))
    assert click_size(np.concatenate(blocks)) < 5e-4
    assert len(commands_of(engine)._loaded) <= 3
    engine.note_off(57)
    assert voices_after(engine, 1) == 0
