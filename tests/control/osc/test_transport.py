"""TCP, patterns, subscriptions, floods and limits."""

import contextlib
import socket
import struct

import pytest
from pythonosc import slip
from pythonosc.osc_bundle_builder import IMMEDIATELY
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import build_msg

from harness.player import OscClient, bundle
from support import render, sounding_pitches, voices_after, wait_until
from vapar.control.midi.receiver import MidiReceiver
from vapar.control.osc import backlog, error_replies, network, patterns
from vapar.control.osc.packets import Message

FRAMINGS = {"SLIP": slip.encode, "length": lambda data: struct.pack(">i", len(data)) + data}


def connect(server):
    """Return a TCP connection to the server."""
    return socket.create_connection(("127.0.0.1", server.port), 10)


def receive_at(client, address):
    """Return the arguments of the next message to an address, and discard those before it."""
    while (message := client.receive()).address != address:
        pass
    return message.params


@pytest.mark.parametrize("frame", FRAMINGS.values(), ids=FRAMINGS)
def test_tcp_reassembles_packets_and_replies_in_the_same_framing(server, frame):
    (value,) = struct.unpack(">f", b"\xc0\x01\xdb\xc0")  # SLIP must escape these bytes.
    message = build_msg("/param/gain_db", value).dgram
    with connect(server) as tcp:
        for byte in frame(message) + frame(build_msg("/param/gain_db", []).dgram):
            tcp.send(bytes([byte]))
        assert tcp.recv(1024) == frame(message)


@pytest.mark.parametrize(
    ("data", "expected_text"),
    [(b"POST / HTTP/1.1\r\n\r\n", b"not OSC"), (b"\0\xff\0\0", b"65536 bytes")],
)
def test_a_stream_that_is_not_osc_gets_an_error_and_is_closed(server, client, data, expected_text):
    with connect(server) as tcp:
        tcp.send(data)
        assert expected_text in tcp.makefile("rb").read()
    assert client.status()["errors"] == 1


def test_tcp_clients_are_limited(server):
    with contextlib.ExitStack() as stack:
        *_, last = [
            stack.enter_context(connect(server)) for _ in range(network.MAX_CONNECTIONS + 1)
        ]
        assert "already" in OscMessage(slip.decode(last.recv(1024))).params[0]


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("/a?", "/a1 /a2 /ab"),
        ("/*", "/a1 /a2 /ab /b /a12"),
        ("/a[1-2]", "/a1 /a2"),
        ("/a[!1-2]", "/ab"),
        ("/{b,a1}*", "/a1 /b /a12"),
        ("/*/*", "/a/1"),
        ("/" + "*a" * 100, ""),
    ],
)
def test_patterns_match_as_the_standard_says(pattern, names):
    assert patterns.select(pattern, ["/a1", "/a2", "/ab", "/b", "/a12", "/a/1"]) == names.split()


def test_a_pattern_reaches_every_part_that_it_matches_and_no_file(client, engine, tmp_path):
    client.send("/part/{2,1}?/param/pa[m-o]", 1)
    assert "matches no address" in client.ask("/*/save", "mine").params[0]
    assert [n for n in range(1, 17) if engine.get("pan", part=n)] == [*range(10, 17)]
    assert not list(tmp_path.iterdir())


def test_bundles_nest_16_deep(client):
    packet = build_msg("/sync", [])
    for address in ["/synced"] * 16 + ["/error"]:
        client.socket.send((packet := bundle(IMMEDIATELY, packet)).dgram)
        assert client.receive().address == address


def test_a_change_from_any_source_reaches_a_subscriber_until_it_leaves(server, client, engine):
    client.send("/changes/subscribe")
    client.ask("/sync")
    MidiReceiver(server.context.router).handle([0xB2, 1, 127])
    assert receive_at(client, "/part/3/param/mod_wheel") == [1]
    engine.load_patch("oboe")
    assert receive_at(client, "/part/1/patch") == ["oboe"]
    client.send("/changes/unsubscribe")
    client.send("/sync")
    receive_at(client, "/synced")
    engine.set("pan", 1)
    client.socket.settimeout(0.2)
    with pytest.raises(TimeoutError):
        receive_at(client, "/part/1/param/pan")


def test_meters_give_each_channels_peak_and_rms(client, engine):
    engine.set("pan", -1)
    engine.note_on(69)
    peak = abs(render(engine, 3)[-4800:]).max()
    left_peak, left_rms, *right = client.ask("/meters/subscribe").params
    assert 10 ** (left_peak / 20) == pytest.approx(peak, rel=0.05)
    assert left_peak - left_rms == pytest.approx(3, abs=0.5)
    assert right == [-120, -120]


def test_a_17th_subscriber_replaces_the_oldest(server, client):
    client.send("/changes/subscribe")
    others = [OscClient(server.port) for _ in range(16)]
    for other in others:
        other.send("/changes/subscribe")
    client.send("/param/pan", 1)
    for other in others:
        with other.socket:
            assert other.receive().params == [1]
    assert client.ask("/sync").address == "/synced"


def test_replies_can_go_to_another_port(server, client):
    listener = OscClient(server.port)
    with listener.socket:
        client.send("/reply/port", listener.socket.getsockname()[1])
        client.send("/sync", 5)
        assert listener.receive().params == [5]


def test_error_replies_are_limited_and_all_are_counted(client):
    for _ in range(3):
        client.socket.send(bundle(IMMEDIATELY, *[build_msg("/nothing", [])] * 1000).dgram)
    client.send("/sync")
    replies = list(iter(lambda: client.receive().address, "/synced"))
    assert error_replies.BURST <= len(replies) < 2 * error_replies.BURST
    assert client.status()["errors"] == 3000


def test_a_full_backlog_drops_values_first_and_never_what_ends_notes():
    queue, peer = backlog.Backlog(), network.Peer(None)

    def is_kept(address, *arguments):
        queue.add(entry := backlog.PendingMessage(Message(address, list(arguments)), peer))
        return next(reversed(queue.entries.values())) is entry

    assert all(is_kept("/note/on", 60, 100) for _ in range(backlog.DROP_VALUES_THRESHOLD))
    assert not is_kept("/param/pan", 1)
    free_count = backlog.DROP_ALL_THRESHOLD - backlog.DROP_VALUES_THRESHOLD
    assert all(is_kept("/note/on", 60, 100) for _ in range(free_count))
    assert not is_kept("/note/on", 60, 100)
    endings = [("/note/off", 60), ("/part/2/note/on", 60, 0), ("/panic",), ("/param/pedal", 0)]
    endings += [("/midi", 0x80, 60, 0), ("/midi", b"\xb0\x7b\0"), ("/part/*/note/off", 60)]
    assert all(is_kept(*ending) for ending in endings)
    assert queue.dropped == 2


def test_a_flood_is_merged_to_its_last_value_and_its_notes_end(server, client, engine):
    values = [build_msg("/param/pan", n / 1000) for n in range(1, 1001)]
    for key in range(60, 70):
        notes = build_msg("/note/on", [key, 100]), build_msg("/note/off", key)
        client.socket.send(bundle(IMMEDIATELY, notes[0], *values, notes[1]).dgram)
        wait_until(lambda key=key: key < 64 or server.counts()["received"] > 1002 * (key - 64))
    client.ask("/sync")
    status = client.status()
    assert (status["merged"] > 0, status["dropped"], engine.get("pan")) == (True, 0, 1)
    assert voices_after(engine, 1) == 0


def test_notes_come_in_hertz_or_as_midi_and_are_bent_by_id(client, engine):
    client.send("/note/hz", 220, 100, 5)
    client.send("/note/bend", 5, 0.5)
    client.send("/midi", 0x90, 64, 100)
    client.send("/midi", (0, 0x90, 67, 100))
    client.status()
    assert sounding_pitches(engine) == [57.5, 64, 67]


def test_midi_learn_is_confirmed(client):
    client.send("/part/2/learn", "pan", 0, 1)
    assert client.ask("/midi", 0xB1, 30, 0).params == [2, "cc_30", "pan"]
