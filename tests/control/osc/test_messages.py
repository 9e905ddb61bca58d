"""What each message does, and the errors for bad ones."""

import struct
import time

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from pythonosc.osc_bundle_builder import IMMEDIATELY
from pythonosc.osc_message_builder import OscMessageBuilder, build_msg

from harness.player import bundle
from support import RATE_HZ, amplitude_at, midi_to_hz, render, tone
from vapar.control.osc import packets, patterns
from vapar.engine import Engine, VaparError
from vapar.patches import parameters

BUNDLE = b"#bundle\0" + struct.pack(">Q", 1)
NOTE = build_msg("/note/on", [72, 100]).dgram


def voices_after(client, engine, seconds):
    """Render once the client's messages have acted, and return how many voices then sound."""
    client.status()  # The reply shows that every earlier message has been dispatched.
    render(engine, seconds)
    return client.status()["voices"]


@pytest.mark.parametrize("tag", "ihfd")
def test_every_numeric_type_plays_and_ends_a_note(client, engine, tag):
    def send(address, *numbers):
        builder = OscMessageBuilder(address)
        for number in numbers:
            builder.add_arg(number, tag)
        client.socket.send(builder.build().dgram)

    send("/note/on", 69, 100, 7)
    assert voices_after(client, engine, 0.1) == 1
    assert amplitude_at(render(engine, 0.2), 440) > 0.05
    send("/note/off", 69, 7)
    assert voices_after(client, engine, 1) == 0


def test_a_pitch_may_have_a_fraction(client, engine):
    client.send("/note/on", 69.5, 100)
    client.status()
    assert amplitude_at(render(engine, 1), midi_to_hz(69.5)) > 0.05


def test_every_number_is_set_clamped_and_read_back_as_float32(client):
    for parameter in (p for p in parameters.TABLE if not p.words):
        client.send(f"/part/3/param/{parameter.name}", 1e9)
        reply = client.ask(f"/part/3/param/{parameter.name}")
        assert reply.dgram == packets.encode(reply.address, float(parameter.highest))
        assert reply.address == f"/part/3/param/{parameter.name}"
    assert client.ask("/param/gain_db").params == [0]


def test_a_contour_is_sent_as_seconds_and_semitones(client, engine):
    client.send("/part/2/contour", 0.1, 0, -1.5, 3)
    client.send("/part/2/note/on", 66, 100)
    client.status()
    assert amplitude_at(render(engine, 0.6)[9600:], 440) > 0.03


def test_a_path_and_a_morph_play_as_they_do_from_python(client, engine, dull_patch):
    reference = Engine(dull_patch)
    reference.load_morph("oboe")
    reference.set_path([[0, 1], [2, -1], [1, 1]], 0.5)
    client.send("/morph/load", "oboe")
    client.send("/path", 0.5, 2, 0, 1, 2, -1, 1, 1)
    client.status()
    for each in (engine, reference):
        each.set("morph", 1)
        each.note_on(69)
    np.testing.assert_array_equal(render(engine, 0.5), render(reference, 0.5))


@pytest.mark.parametrize(("kind", "name"), [("contour", "gamaka"), ("path", "walk")])
def test_a_recording_is_loaded_and_then_confirmed(client, engine, tmp_path, kind, name):
    soundfile.write(tmp_path / "note.wav", tone(60, 0.3), RATE_HZ)
    client.socket.settimeout(120)
    assert client.ask(f"/{kind}/load", str(tmp_path / "gone.wav")).address == "/error"
    reply = client.ask(f"/{kind}/load", str(tmp_path / "note.wav"))
    assert (reply.address, reply.params, engine.get(name)) == ("/done", [f"/{kind}/load"], kind)


def test_latent_takes_as_many_values_as_it_is_given(client):
    client.send("/latent", *[1] * 100)
    client.send("/latent", 0.5, -9)
    assert client.ask("/latent").params == [0.5, -4] + [1] * 30


def test_a_patch_is_loaded_into_its_part(client):
    client.send("/part/2/patch/load", "violin")
    assert client.ask("/part/2/param/vibrato_cents").params == [pytest.approx(12.4)]
    assert client.ask("/param/vibrato_cents").params == [0]


def test_panic_silences_all_parts_or_the_one_named(client, engine):
    for part in (1, 2, 3):
        client.send(f"/part/{part}/note/on", 60, 100)
    client.send("/part/2/panic")
    assert voices_after(client, engine, 0.02) == 2
    client.send("/panic", 1.0)
    assert voices_after(client, engine, 0.02) == 0


def test_status_replies_in_names_int32_and_float32(client):
    reply = client.ask("/status")
    assert reply.address == "/status.reply"
    names = "voices xruns load late received merged dropped errors faults overruns peak_load"
    assert " ".join(reply.params[::2]) == names
    assert b",sisisfsisisisisisisisf\0" in reply.dgram


def test_a_bundle_waits_for_its_time_and_holds_nothing_else_up(client, engine):
    later = bundle(time.time() + 30, build_msg("/note/on", [60, 100]))
    client.socket.send(bundle(IMMEDIATELY, later, build_msg("/note/on", [64, 100])).dgram)
    assert voices_after(client, engine, 20) == 1
    assert voices_after(client, engine, 10.1) == 2


def test_a_clock_that_is_an_hour_ahead_gets_a_warning(client):
    client.socket.send(bundle(time.time() + 3600, build_msg("/note/on", [60, 100])).dgram)
    assert "clock" in client.receive().params[0]


def test_an_error_is_not_answered(client):
    client.send("/error", "yours")
    assert client.ask("/status").address == "/status.reply"


BAD_PACKETS = {
    "empty": (b"", "malformed"),
    "text": (b"note on 60\n", "malformed"),
    "no slash": (b"note\0\0\0\0", "start with /"),
    "not UTF-8": (b"/\xff\xfe\0,\0\0\0", "UTF-8"),
    "no terminator": (b"/abc", "malformed"),
    "truncated": (build_msg("/note/on", [60, 1.0]).dgram[:-4], "missing"),
    "too long": (NOTE + b"\0\0\0\1", "length"),
    "unknown tag": (NOTE.replace(b",ii", b",zi"), "type tag 'z'"),
    "negative blob": (b"/latent\0,b\0\0" + struct.pack(">i", -4), "malformed"),
    "negative element": (BUNDLE + struct.pack(">i", -4) + NOTE, "size"),
    "half a bundle": (BUNDLE + struct.pack(">i", len(NOTE)) + NOTE + b"\0\0\1\0", "size"),
    "short bundle": (b"#bundle\0", "malformed"),
    "unknown address": (build_msg("/note/onn", [60, 1]).dgram, "did you mean '/note/on'"),
    "unknown parameter": (build_msg("/param/gain", 1).dgram, "did you mean 'gain_db'"),
    "unknown patch": (build_msg("/patch/load", "violn").dgram, "did you mean 'violin'"),
    "long patch name": (build_msg("/patch/load", "x" * 9000).dgram, "unknown patch"),
    "number for patch": (build_msg("/patch/load", 3).dgram, "string"),
    "part 0": (build_msg("/part/0/panic", []).dgram, "from 1 to 16"),
    "part 17": (build_msg("/part/17/note/on", [60, 1]).dgram, "from 1 to 16"),
    "too few": (build_msg("/note/on", 60).dgram, "a pitch, a velocity"),
    "too many": (build_msg("/param/pan", [1, 1]).dgram, "a value"),
    "string": (build_msg("/note/on", ["60", 100]).dgram, "finite number"),
    "blob": (build_msg("/param/pan", [b"1234"]).dgram, "finite number"),
    "NaN": (build_msg("/param/pan", float("nan")).dgram, "finite number"),
    "infinity": (build_msg("/note/on", [float("inf"), 100]).dgram, "finite number"),
    "NaN in latent": (build_msg("/latent", [1.0, float("nan")]).dgram, "finite number"),
}


@pytest.mark.parametrize(("packet", "expected_text"), BAD_PACKETS.values(), ids=BAD_PACKETS)
def test_a_bad_packet_gets_an_error_and_leaves_the_sound_alone(
    client, engine, dull_patch, packet, expected_text
):
    undisturbed = Engine(dull_patch)
    undisturbed.note_on(60)
    engine.note_on(60)
    client.socket.send(packet)
    reply = client.receive()
    assert reply.address == "/error"
    assert expected_text in reply.params[0]
    assert client.ask("/param/latent_1").params == [0]
    np.testing.assert_array_equal(engine.render(RATE_HZ // 10), undisturbed.render(RATE_HZ // 10))


@settings(max_examples=500, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(st.integers(0, 71), st.integers(0, 255)), max_size=4))
def test_a_mangled_packet_is_read_or_refused(changes):
    message = build_msg("/latent", [1.5, "text", b"blob", 7, [True, None]])
    packet = bytearray(bundle(IMMEDIATELY, message).dgram.ljust(72, b"\0"))
    for index, byte in changes:
        packet[index] = byte
    try:
        messages = packets.decode(bytes(packet[: 20 + message.size]))
    except VaparError as error:
        assert changes
        assert str(error).startswith("malformed")
    else:
        assert all(each.address.startswith("/") for each in messages)


def test_messages_with_one_timetag_keep_their_order(client, engine):
    retrigger = [build_msg("/note/off", 60), build_msg("/note/on", [60, 100])]
    client.socket.send(bundle(time.time() + 5, *retrigger).dgram)
    assert voices_after(client, engine, 7) == 1


def test_a_note_off_with_a_stray_velocity_still_ends_its_note(client, engine):
    client.send("/note/on", 60, 100)
    client.send("/note/off", 60, 0)
    assert voices_after(client, engine, 1) == 0


@pytest.mark.parametrize(
    ("pattern", "matches"),
    [
        ("//on", ["/note/on", "/a/b/note/on"]),
        ("/a//o*", ["/a/b/note/on"]),
        ("/note//on", ["/note/on"]),
    ],
)
def test_two_slashes_match_any_number_of_segments(pattern, matches):
    assert patterns.select(pattern, ["/note/on", "/a/b/note/on", "/on/note"]) == matches
