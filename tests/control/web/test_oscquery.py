"""OSCQuery's tree, and the WebSockets of OSCQuery and the panel."""

import asyncio
import json
import socket

import aiohttp
import pytest
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import build_msg
from pythonosc.udp_client import SimpleUDPClient
from pythonoscquery.osc_query_client import OSCQueryClient
from zeroconf import ServiceInfo

from support import voices_after, wait_until
from vapar.control.osc.addresses import ADDRESSES
from vapar.control.web import sockets


def run_websocket(web, conversation, path="/", **options):
    """Open a WebSocket, and return the result of the coroutine function `conversation` on it."""

    async def run():
        url = f"http://127.0.0.1:{web.port}{path}"
        async with aiohttp.ClientSession() as session, session.ws_connect(url, **options) as ws:
            return await asyncio.wait_for(conversation(ws), 20)

    return asyncio.run(run())


async def next_message(ws):
    """Return the address and the arguments of the next OSC message, as one tuple."""
    message = OscMessage(await ws.receive_bytes())
    return message.address, *message.params


def method_paths(node):
    """Yield the path of every method in an OSCQuery tree."""
    yield from [node["FULL_PATH"]] * ("TYPE" in node)
    for child in node.get("CONTENTS", {}).values():
        yield from method_paths(child)


def test_python_oscquery_reads_the_tree_and_sets_a_value(web, engine):
    service_type, loopback = "_oscjson._tcp.local.", socket.inet_aton("127.0.0.1")
    client = OSCQueryClient(
        ServiceInfo(service_type, f"Vapar.{service_type}", web.port, addresses=[loopback])
    )
    host, gain = client.get_host_info(), client.query_node("/").find_subnode("/param/gain_db")
    assert gain.value == [0]
    SimpleUDPClient(host.osc_ip, host.osc_port).send_message(gain.full_path, -6.0)
    wait_until(lambda: engine.get("gain_db") == -6)
    assert client.query_node(gain.full_path).value == [-6]


def test_the_tree_has_every_address(web):
    assert set(method_paths(json.loads(web.fetch("/").text))) > {*ADDRESSES, "/part/16/param/pan"}


def test_a_node_has_its_type_range_unit_and_value(web, engine):
    engine.set("gain_db", -3, part=2)
    node = json.loads(web.fetch("/part/2/param/gain_db").text)
    attributes = [node[key] for key in ("TYPE", "RANGE", "UNIT", "VALUE", "ACCESS")]
    assert attributes == ["f", [{"MIN": -90, "MAX": 12}], ["gain.db"], [-3], 3]
    assert json.loads(web.fetch("/param/mono?RANGE").text) == {"RANGE": [{"VALS": ["off", "on"]}]}


@pytest.mark.parametrize(
    ("path", "status"), [("/nothing", 404), ("/param/pan?COLOUR", 400), ("/panic?VALUE", 204)]
)
def test_a_query_with_no_answer_gets_the_specified_http_status(web, path, status):
    assert web.fetch(path).status == status


def test_a_value_is_sent_after_listen_and_until_ignore(web, engine):
    async def conversation(ws):
        async def send_command(command, address):
            await ws.send_json({"COMMAND": command, "DATA": address})
            await ws.send_bytes(build_msg("/sync", []).dgram)
            await ws.receive()

        await send_command("LISTEN", "/param/pan")
        await send_command("LISTEN", "/param/reverb")
        engine.set("pan", 0.5)
        first = await next_message(ws)
        await send_command("IGNORE", "/param/pan")
        engine.set("pan", -0.5)
        await ws.send_bytes(build_msg("/param/reverb", 0.25).dgram)
        return first, await next_message(ws)

    assert run_websocket(web, conversation) == (("/param/pan", 0.5), ("/param/reverb", 0.25))


@pytest.mark.parametrize("path", ["/", "/panel/socket"])
def test_nonsense_gets_an_error_and_the_socket_stays_open(web, path):
    async def conversation(ws):
        for text in ("{", "[]", "[" * 50_000, '{"COMMAND": "LISTEN", "DATA": {}}', '{"part": 0}'):
            await ws.send_str(text)
        await ws.send_bytes(b"junk")
        return [(await next_message(ws))[0] for _ in range(6)]

    assert run_websocket(web, conversation, path) == ["/error"] * 6


def test_a_client_that_stops_answering_loses_its_notes_and_pedal(web, engine, monkeypatch):
    monkeypatch.setattr(sockets, "HEARTBEAT_S", 0.5)
    engine.note_on(48)

    async def conversation(ws):
        await ws.send_bytes(build_msg("/param/pedal", 1).dgram)
        await ws.send_bytes(build_msg("/note/on", [60, 100]).dgram)
        await ws.send_bytes(build_msg("/part/2/note/on", [64, 100, 7]).dgram)
        await ws.send_bytes(build_msg("/midi", [0x92, 67, 100]).dgram)
        wait_until(lambda: voices_after(engine, 0.01) == 4)
        wait_until(lambda: voices_after(engine, 0.2) == 1)
        return ws.closed

    assert run_websocket(web, conversation, autoping=False) is False


def test_a_panel_gets_no_frame_that_it_has_not_asked_for(web):
    async def conversation(ws):
        await ws.send_json({"part": 1, "view": "play", "axes": [0, 1]})
        first = await ws.receive_json()
        await asyncio.sleep(0.3)
        await ws.send_bytes(build_msg("/sync", []).dgram)
        return first["values"]["attack_ms"], await next_message(ws)

    assert run_websocket(web, conversation, "/panel/socket") == (10, ("/synced",))
