"""`vapar render` on the files of notation programs, sequencers and General MIDI collections."""

import numpy as np
import pytest
import soundfile

from harness.measures import cents_off, peak_pitches
from harness.scores import GM_RESET, meta, note, render_score, write_score
from support import RATE_HZ, amplitude_at, midi_to_hz, rms, to_db
from vapar.cli import main

GS_RESET = (0, bytes.fromhex("f0 41 10 42 12 40 00 7f 00 41 f7"))
XG_RESET = (0, bytes.fromhex("f0 43 10 4c 00 00 7e 00 f7"))


@pytest.fixture
def play(tmp_path):
    """Return a function that writes some tracks as a file, and renders it."""
    return lambda *tracks, options=(): render_score(
        write_score(tmp_path / "score.mid", *tracks), *options
    )


@pytest.fixture
def play_sines(play, dull_patch):
    """Return a function like `play`, whose notes are nearly sines and end at once."""
    fixed = "--patch", dull_patch, "--set", "release_ms=20"
    return lambda *tracks, options=(): play(*tracks, options=(*fixed, *options))


def excerpt(sound, start_s, seconds):
    """Return `seconds` of a sound from `start_s`, with silence after its end."""
    return np.pad(sound, (0, 5 * RATE_HZ))[round(start_s * RATE_HZ) :][: round(seconds * RATE_HZ)]


def level_db(sound, start_s, seconds=0.3):
    """Return the RMS level of an excerpt."""
    return to_db(rms(excerpt(sound, start_s, seconds)))


def pitches(sound, start_s):
    """Return the keys that sound for 0.3 s from `start_s`."""
    piece = excerpt(sound, start_s, 0.3)
    return [round(float(pitch)) for pitch in peak_pitches(piece)] if rms(piece) > 1e-4 else []


def test_a_dynamic_that_is_sent_as_velocity_and_as_breath_counts_once(play):
    notes = [event for n, v in enumerate((33, 112)) for event in note(2 * n, 2 * n + 1, 69, v)]
    breaths = [(0, [0xB0, 2, 33]), (2, [0xB0, 2, 112])]
    sounds = play(notes).sound, play(breaths + notes).sound
    plain_db, doubled_db = (level_db(sound, 2.5) - level_db(sound, 0.5) for sound in sounds)
    assert plain_db > 15
    assert doubled_db == pytest.approx(plain_db, abs=0.5)


@pytest.mark.parametrize(
    "events",
    [
        [*((n / 100, [0xB0, 2, 12 + n]) for n in range(101)), *note(0, 2, 62, 10)],
        [
            *((0, [0xB0, *pair]) for pair in ((101, 0), (100, 6), (6, 15))),
            *note(0, 2, 62, 10, channel=10),
            *((n / 127, [0xD9, n]) for n in range(128)),
        ],
    ],
    ids=["breath", "MPE pressure"],
)
def test_a_note_that_starts_softly_swells_fully(play, events):
    swollen, loud = play(events).sound, play(note(0, 2, 62, 112)).sound
    assert level_db(swollen, 0.05, 0.1) < level_db(loud, 0.05, 0.1) - 15
    assert level_db(swollen, 1.3, 0.6) == pytest.approx(level_db(loud, 1.3, 0.6), abs=3)


def test_breath_that_is_only_ever_zero_is_ignored_with_a_remark(play_sines):
    rendered = play_sines([(0, [0xB0, 2, 0]), *note(0, 1, 60)])
    assert pitches(rendered.sound, 0.3) == [60]
    assert "always 0 on channel 1" in rendered.err


def test_fast_detached_notes_are_in_tune(play):
    keys = [69, 71, 73, 74, 76, 74, 73, 71] * 2
    sound = play([e for n, key in enumerate(keys) for e in note(n / 8, n / 8 + 0.1, key)]).sound
    cents = [
        np.median(cents_off(excerpt(sound, n / 8 + 0.02, 0.08), k)) for n, k in enumerate(keys)
    ]
    assert np.median(np.abs(cents)) < 8


@pytest.mark.parametrize("overlap_s", [0, 0.02, 0.4])
def test_a_repeated_note_lasts_until_its_own_note_off(play_sines, overlap_s):
    events = [e for n in (2, 1, 0) for e in note(n, n + 1 + overlap_s * (n < 2), 69)]
    sound = play_sines([*events, (4, [0xB0, 1, 0])]).sound
    assert [pitches(sound, at_s) for at_s in (0.5, 1.6, 2.6, 3.2)] == [[69], [69], [69], []]


def test_a_missing_note_off_leaves_no_note_stuck(play_sines):
    sound = play_sines(
        [(0, [0x90, 69, 90]), *note(1, 2, 69), *note(3, 4, 69), *note(5, 6, 60)]
    ).sound
    assert [pitches(sound, at_s) for at_s in (1.5, 2.5, 3.5, 4.5)] == [[69], [], [69], []]


@pytest.mark.parametrize("order", [1, -1], ids=["on first", "off first"])
@pytest.mark.parametrize("end_s", [0.5, 2], ids=["last", "not last"])
def test_a_note_of_no_length_sounds_briefly(play, order, end_s):
    sound = play([*note(0.5, 0.5, 69)[::order], (end_s, [0xB0, 1, 0])]).sound
    held_db = level_db(play(note(0, 1, 69)).sound, 0.6)
    assert level_db(sound, 0.52, 0.08) > held_db - 10
    assert level_db(sound, 1.5) < held_db - 40


@pytest.mark.parametrize(
    "ports",
    [
        [meta("midi_port", port=0), meta("midi_port", port=1)],
        [meta("midi_port", port=7), meta("midi_port", port=3)],
        [meta("device_name", name="A"), meta("device_name", name="B")],
    ],
    ids=["0 and 1", "7 and 3", "named"],
)
def test_each_port_has_its_own_channels_from_the_start_of_its_track(play_sines, ports):
    muted = [(0, [0xB0, 7, 0]), ports[1], *note(0, 1, 64)]
    assert pitches(play_sines([ports[0], *note(0, 1, 69)], muted).sound, 0.3) == [69]


def test_a_score_may_have_more_than_16_parts_and_each_can_be_set(play_sines):
    tracks = [
        [meta("midi_port", port=n // 16), *note(0, 1, 58 + n, 60, channel=n % 16 + 1)]
        for n in range(18)
    ]
    sound = play_sines(*tracks, options=("--set", "18:transpose_semitones=4")).sound
    is_heard = [amplitude_at(sound[4_800:48_000], midi_to_hz(k)) > 0.01 for k in range(58, 80)]
    assert is_heard == [True] * 17 + [False] * 4 + [True]


@pytest.mark.parametrize(
    ("setup", "heard"),
    [
        ([GM_RESET], [60, 64]),
        ([(0, [0xC0, 40])], [60, 64]),
        ([(0, [0xC9, 25])], [60, 64]),
        ([(0, [0xC9, 42])], [60, 64, 67]),
        ([], [60, 64, 67]),
        ([GM_RESET, (0, [0xB9, 0, 121]), (0, [0xC9, 0])], [60, 64, 67]),
        ([GM_RESET, (0, [0xB1, 0, 120]), (0, [0xC1, 0])], [60]),
        ([XG_RESET, (0, [0xB1, 0, 127]), (0, [0xC1, 0])], [60]),
        ([GS_RESET, (0, [0xB1, 0, 127]), (0, [0xC1, 0])], [60, 64]),
        ([GS_RESET, (0, bytes.fromhex("f0 41 10 42 12 40 12 15 02 17 f7"))], [60]),
        ([GS_RESET, (0, bytes.fromhex("f0 41 10 42 12 40 10 15 00 1b f7"))], [60, 64, 67]),
    ],
)
def test_drum_channels_are_left_out_with_a_remark(play_sines, setup, heard):
    notes = [e for key, n in ((60, 1), (64, 2), (67, 10)) for e in note(0.1, 1, key, channel=n)]
    rendered = play_sines([*setup, *notes])
    assert pitches(rendered.sound, 0.3) == heard
    assert (
        ("were left out" in rendered.err) == ("1 note: drums" in rendered.out) == (len(heard) < 3)
    )


def test_drums_play_on_a_part_that_the_user_names(play, dull_patch):
    rendered = play([GM_RESET, *note(0, 1, 67, channel=10)], options=("--part", f"10={dull_patch}"))
    assert (pitches(rendered.sound, 0.3), rendered.err) == ([67], "")


@pytest.mark.parametrize(
    ("programs", "at_s", "fall_db"), [([45], 2, 25), ([0], 3, 12), ([], 3, 12)], ids=str
)
@pytest.mark.parametrize("key", [45, 69, 81])
def test_general_midi_pizzicato_and_piano_decay(play, programs, at_s, fall_db, key):
    sound = play([GM_RESET, *((0, [0xC0, n]) for n in programs), *note(0, 3.5, key)]).sound
    peak_db = max(level_db(sound, n / 50, 0.04) for n in range(10))
    assert peak_db > -40
    assert level_db(sound, at_s, 0.04) < peak_db - fall_db


def test_the_table_says_what_each_track_played_and_left_out(play):
    rendered = play(
        [meta("track_name", name="Fl\xfbte\x1b 1"), (0, [0xC0, 73]), *note(0, 0.2, 72)],
        [(0, [0xC1, 42]), *note(0, 0.1, 14, channel=2), *note(0.1, 0.2, 48, channel=2)],
        [(0, [0xC2, 0]), *note(0, 0.2, 60, channel=3), *note(0, 0.2, 90, channel=3)],
        [meta("track_name", name="Kit"), *note(0, 0.1, 36, channel=10)],
        options=("--part", "3=oboe", "--set", "3:highest_key=80"),
    )
    assert rendered.out.splitlines()[1:] == [
        "track      channel  played         left out",
        "1 Flûte 1  1        flute, 1 note",
        "2          2        cello, 1 note",
        "3          3        oboe, 1 note   1 note: outside the part's range",
        "4 Kit      10       nothing        1 note: drums",
    ]


def test_stems_hold_one_part_each_and_add_up_to_the_mix(play_sines, tmp_path):
    tracks = (
        [meta("track_name", name="../Violin I"), *note(0, 0.5, 72)],
        [meta("midi_port", port=1), *note(2, 2.5, 64, channel=3)],
    )
    mix = play_sines(*tracks, options=("--stems", tmp_path / "new/stems")).sound
    files = sorted((tmp_path / "new/stems").iterdir())
    assert [file.name for file in files] == ["01-Violin-I.wav", "19-patch.wav"]
    stems = [soundfile.read(file)[0].mean(axis=1) for file in files]
    assert [[pitches(stem, 0.1), pitches(stem, 2.1)] for stem in stems] == [[[72], []], [[], [64]]]
    np.testing.assert_allclose(sum(stems), mix, atol=1e-6)
    np.testing.assert_allclose(play_sines(*tracks).sound, mix, atol=1e-6)


def test_stems_need_no_mix_and_a_failure_leaves_nothing_behind(tmp_path, capsys):
    score = write_score(tmp_path / "score.mid", note(0, 0.2, 60))
    stems = ["render", str(score), "--stems", str(tmp_path / "stems")]
    assert main([*stems, "--patch", "nothing"]) == 1
    assert main([*stems, "-o", str(tmp_path / "stems/01-violin.wav")]) == 1
    assert main(["render", str(score), "--stems", str(score)]) == 1
    assert [path.name for path in tmp_path.iterdir()] == ["score.mid"]
    assert len(capsys.readouterr().err.splitlines()) == 3
    assert main(stems) == 0
    assert [path.name for path in (tmp_path / "stems").iterdir()] == ["01-violin.wav"]
