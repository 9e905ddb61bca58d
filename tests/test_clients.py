"""Run the clients of `examples/` against a running engine.

Max is not available to the tests, so the messages in its patch are sent from Python.
"""

import contextlib
import json
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile

from harness import clients, onsets
from harness.clients import EXAMPLES
from harness.measures import cents_off
from harness.player import run_player
from support import RATE_HZ, require, wait_until


@pytest.fixture
def player(dull_patch, tmp_path):
    """Yield a `vapar play` that records short, dry notes on the null device."""
    options = "--device", "null", "--midi", "none", "--folder", tmp_path, *onsets.STACCATO_OPTIONS
    with run_player(dull_patch, *options, "--record", tmp_path / "recording.wav") as player:
        yield player


def finish_recording(player):
    """Wait for all notes to end, check for OSC errors, and return the recorded left channel."""
    wait_until(lambda: player.status()["voices"] == 0)
    assert player.status()["errors"] == 0
    return soundfile.read(player.ask("/record/stop").params[1])[0][:, 0]


def pitch_at(sound, time_s, nominal_pitch):
    """Return the median pitch of the 50 ms from `time_s`, which must be near `nominal_pitch`."""
    first = round(time_s * RATE_HZ)
    return nominal_pitch + np.median(cents_off(sound[first : first + 2400], nominal_pitch)) / 100


def assert_notes(sound, pitches):
    """Assert that the sound holds exactly these notes, within a cent. Return their onsets."""
    starts_s = onsets.onsets_s(sound, RATE_HZ)
    found = [pitch_at(sound, at_s + 0.02, p) for at_s, p in zip(starts_s, pitches, strict=True)]
    assert found == pytest.approx(pitches, abs=0.01)
    return starts_s


def test_a_pbind_plays_in_time(player):
    require("sclang")
    player.send("/param/reference_hz", 440 * 2 ** (0.25 / 12))
    player.send("/param/pan", -0.5)
    posted = clients.run_sclang(
        r"""
        Pbind(\type, \vapar, \degree, Pseq([0, 2, Rest(), 4, 7]), \dur, 0.25, \legato, 0.5).play;
        1.25.wait;
        (type: \vapar, freq: 440, bend: 1, sustain: 0.1, args: #[gain_db], gain_db: -3,
            articulation: \sustain).play;
        0.6.wait;
        Vapar.default.get(\gain_db, { |value| "gain %".format(value).postln });
        Vapar.default.status { |status| "errors %".format(status[\errors]).postln };
        0.5.wait""",
        player.port,
    )
    assert "gain -3.0\nerrors 0" in posted
    assert player.ask("/param/pan").params == [-0.5]
    assert player.ask("/param/articulation").params == ["sustain"]
    starts_s = assert_notes(finish_recording(player), [60.25, 64.25, 67.25, 72.25, 70])
    assert np.diff(starts_s[:4]) == pytest.approx([0.25, 0.5, 0.25], abs=0.001)


def test_the_supercollider_methods_play_and_command_period_ends_its_notes(player):
    require("sclang")
    posted = clients.run_sclang(
        r"""
        var vapar = Vapar.default, id = vapar.noteOn(60);
        var help = Platform.userExtensionDir +/+ "Vapar/HelpSource/Classes/Vapar.schelp";
        "help: %".format(SCDoc.parseFileFull(help).class).postln;
        vapar.bend(id, 2); vapar.pressure(id, 0.5); vapar.slide(id, 0.2); vapar.latent([1, 0]);
        0.2.wait; vapar.noteOff(id); vapar.set(\legato, "on", \tune_cents, 50);
        0.2.wait; vapar.articulation(\auto).play(67, 90, 0.15);
        0.4.wait; vapar.noteOn(65);
        0.5.wait; CmdPeriod.objects.do(_.doOnCmdPeriod)""",
        player.port,
    )
    assert "help: SCDocNode" in posted
    assert_notes(finish_recording(player), [62, 67.5, 65.5])


def test_the_pure_data_abstraction_plays_and_receives_replies(player, tmp_path):
    require("pd")
    steps = ["69 100", "69 0", "hz 220 100", "hz 220 0", "param tune_cents 50", "note 60 100"]
    steps += ["/note/off 60", "latent 1 -1", "param tune_cents", "64 100", "panic"]
    steps += ["status", "articulation auto", "play 67 100 0.1"]
    score = "".join(rf"add 150 in {step} \, " for step in steps)
    boxes = ["obj 0 0 loadbang", rf"msg 0 0 {score}add 300 pd quit \, bang", "obj 0 0 qlist"]
    boxes += ["obj 0 0 receive in", f"obj 0 0 vapar {player.port} 2", "obj 0 0 print reply"]
    boxes += [f"connect {n} 0 {n + 1} 0" for n in (0, 1, 3, 4)]
    text = "#N canvas 0 0 99 99 12;\n" + "".join(f"#X {box};\n" for box in boxes)
    (tmp_path / "score.pd").write_text(text)
    printed = clients.run_pure_data(tmp_path / "score.pd")
    assert "reply: part 2 param tune_cents 50\nreply: status.reply voices 0" in printed
    assert_notes(finish_recording(player), [69, 57, 60.5, 64.5, 67.5])


def test_every_message_of_the_pure_data_help_is_understood(player, tmp_path):
    require("pd")
    text = (EXAMPLES / "puredata/vapar-help.pd").read_text().replace("9000", str(player.port))
    boxes = [line for line in text.splitlines()[1:] if not line.startswith("#X connect")]
    first_added = len(boxes)
    added = ["obj 0 0 loadbang", "obj 0 0 delay 600", r"msg 0 0 \; pd quit"]
    added += [
        f"connect {first_added} 0 {n} 0" for n, box in enumerate(boxes) if box.startswith("#X msg")
    ]
    added += [
        f"connect {first_added} 0 {first_added + 1} 0",
        f"connect {first_added + 1} 0 {first_added + 2} 0",
    ]
    (tmp_path / "help.pd").write_text(text + "".join(f"#X {box};\n" for box in added))
    assert "error" not in clients.run_pure_data(tmp_path / "help.pd").replace("errors 0", "")
    status = player.status()
    assert (status["received"], status["errors"]) == (15, 0)


def test_the_python_client_plays_its_phrase(player):
    script = EXAMPLES / "python/vapar_client.py"
    assert "voices" in subprocess.check_output(
        [sys.executable, script, str(player.port)], text=True
    )
    time.sleep(1.5)
    sound = finish_recording(player)
    starts_s = assert_notes(sound, [62, 66, 69])
    assert pitch_at(sound, starts_s[2] + 0.6, 71) == pytest.approx(71, abs=0.01)


def test_the_max_patch_is_wired_and_its_messages_play(player):
    patcher = json.loads((EXAMPLES / "max/vapar.maxpat").read_text())["patcher"]
    boxes = {entry["box"]["id"]: entry["box"] for entry in patcher["boxes"]}
    sent = []
    for line in (entry["patchline"] for entry in patcher["lines"]):
        (source, outlet), (target, inlet) = line["source"], line["destination"]
        assert outlet < boxes[source]["numoutlets"]
        assert inlet < boxes[target]["numinlets"]
        if boxes[target].get("text") == "udpsend 127.0.0.1 9000":
            sent.append(boxes[source]["text"])
    assert sorted(sent) == sorted(b["text"] for b in boxes.values() if "/" in b.get("text", ""))
    assert sent.pop(0) == "prepend /note/on"
    for velocity in (100, 0):
        player.send("/note/on", 69, velocity)
        time.sleep(0.2)
    # The last three are clicked after the others, and the articulations need the cello.
    *sent, play, pizzicato, auto = sent
    player.send(play.split()[0], *map(float, play.split()[1:]))
    time.sleep(0.7)
    with contextlib.closing(socket.socket(type=socket.SOCK_DGRAM)) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(10)
        numbers = {"$1": 0.5, "9001": receiver.getsockname()[1]}
        for address, *words in map(str.split, reversed(sent)):
            player.send(address, *(numbers.get(word, word) for word in words))
        assert receiver.recv(1024).startswith(b"/status.reply")
    player.send("/reply/port", 0)
    for address, word in map(str.split, (pizzicato, auto)):
        player.send(address, word)
        assert player.ask(address).params == [word]
    assert_notes(finish_recording(player), [69, 60])
