"""OSCQuery, by Vidvox's proposal: the address tree as JSON, and values over a WebSocket."""

import asyncio
import functools
import json
from typing import Any

from aiohttp import web

from ...base.errors import VaparError
from ...engine.engine import parts_of
from ...patches import parameters
from ...patches.parameters import LATENTS, PARTS
from ..context import ControlContext
from ..osc import addresses, packets
from ..osc.handlers.notes import PARAM
from ..osc.server import OscServer
from . import signatures
from .signatures import Argument
from .sockets import Socket

_EVERY_S = 1 / 30
_NONE, _WRITE, _READ_AND_WRITE = 0, 2, 3
_ATTRIBUTES = ("ACCESS", "VALUE", "RANGE", "DESCRIPTION", "UNIT", "CLIPMODE")
_ABSENT = ("TAGS", "EXTENDED_TYPE", "CRITICAL", "OVERLOADS", "PATH_CHANGED")
_UNITS = {
    **{"dB": "gain.db", "s": "time.second", "ms": "time.ms", "Hz": "time.hz"},
    **{"cents": "time.cents", "bpm": "time.bpm", "note": "time.midinote"},
}

Node = dict[str, Any]


def host_info(osc: OscServer, name: str) -> Node:
    """With no OSC_IP and no WS_PORT, clients use those of this request."""
    extensions = dict.fromkeys((*_ATTRIBUTES, "LISTEN"), True) | dict.fromkeys(_ABSENT, False)
    return {"NAME": name, "OSC_PORT": osc.port, "OSC_TRANSPORT": "UDP", "EXTENSIONS": extensions}


@functools.cache
def _every_address() -> dict[str, tuple[str, int]]:
    """Each with its plain address, and its part's index."""
    return {
        **{address: (address, 0) for address in addresses.ADDRESSES},
        **{
            f"/part/{part + 1}{address}": (address, part)
            for part in range(PARTS)
            for address, method in addresses.ADDRESSES.items()
            if method.of_part or address == "/panic"
        },
    }


def value_of(stage: ControlContext, address: str) -> list[Any] | None:
    """None for an address that cannot be read."""
    (plain, part), parts = _every_address()[address], parts_of(stage.engine)
    if plain.startswith(PARAM):
        parameter = parameters.find(plain.removeprefix(PARAM))
        value = parts.values[part][parameter.name]
        if parameter.words:
            return [value if isinstance(value, str) else f"{value:g}"]
        return [round(float(value)) if parameter.stepped else value]
    if plain == "/latent":
        return [parts.values[part][name] for name in LATENTS]
    return [float(parts.tempo_bpm)] if plain == "/tempo" else None


def _range(argument: Argument) -> Node:
    if argument.lowest is None:
        return {"VALS": argument.words} if argument.words else {}
    return {"MIN": argument.lowest, "MAX": argument.highest}


def _placeholder(argument: Argument) -> Any:
    if argument.tag == "s":
        return ""
    return (int if argument.tag == "i" else float)(max(argument.lowest or 0, 0))


@functools.cache
def _described(plain: str) -> Node:
    if plain.startswith(PARAM):
        parameter = parameters.find(plain.removeprefix(PARAM))
        text, arguments = parameter.help, [signatures.of_parameter(parameter)]
    else:
        text, arguments = signatures.SIGNATURES[plain]
    node: Node = {"DESCRIPTION": text, "TYPE": "".join(a.tag for a in arguments) or "N"}
    # python-oscquery refuses a whole tree if any method lacks a value, or has children as well.
    if any(address.startswith(f"{plain}/") for address in addresses.ADDRESSES):
        node["ACCESS"] = _NONE
    else:
        node |= {"ACCESS": _WRITE, "VALUE": [_placeholder(a) for a in arguments] or [None]}
    if any(ranges := [_range(argument) for argument in arguments]):
        node["RANGE"] = ranges
    if any(argument.unit in _UNITS for argument in arguments):
        node["UNIT"] = [_UNITS.get(argument.unit, "none") for argument in arguments]
    if plain.startswith((PARAM, "/latent")) and arguments[0].tag != "s":
        node["CLIPMODE"] = ["both"] * len(arguments)
    return node


def node_at(stage: ControlContext, path: str) -> Node | None:
    """With all that lies under it."""
    top: Node = {"FULL_PATH": path or "/", "ACCESS": _NONE}
    found = [a for a in _every_address() if a == path or a.startswith(f"{path}/")]
    for address in found:
        node, so_far = top, path
        for name in address.removeprefix(path).split("/")[1:]:
            empty = {"FULL_PATH": (so_far := f"{so_far}/{name}"), "ACCESS": _NONE}
            node = node.setdefault("CONTENTS", {}).setdefault(name, empty)
        node |= _described(_every_address()[address][0])
        if (value := value_of(stage, address)) is not None:
            node |= {"VALUE": value, "ACCESS": _READ_AND_WRITE}
    return top if found else None


def answer(osc: OscServer, name: str, path: str, question: str) -> web.Response:
    if question == "HOST_INFO":
        return web.json_response(host_info(osc, name))
    if not (node := node_at(osc.context, path.rstrip("/"))):
        return web.Response(status=404, text="no such address")
    if question and question not in (*_ATTRIBUTES, "FULL_PATH", "CONTENTS", "TYPE"):
        return web.Response(status=400, text="no such attribute")
    if question and (question not in node or (question, node["ACCESS"]) == ("VALUE", _WRITE)):
        return web.Response(status=204)
    # In pieces, since `json.dumps` would keep the interpreter from notes for the whole tree.
    pieces = json.JSONEncoder().iterencode({question: node[question]} if question else node)
    return web.json_response(text="".join(pieces))


class Listener:
    """Sends a client the values that it listens to, when they change."""

    def __init__(self, socket: Socket, stage: ControlContext) -> None:
        self._socket, self._stage = socket, stage
        self._told: dict[str, list[Any] | None] = {}

    def take(self, order: dict[str, Any]) -> None:
        command, address = order.get("COMMAND"), order.get("DATA")
        if command not in ("LISTEN", "IGNORE"):
            raise VaparError("COMMAND must be LISTEN or IGNORE")
        if not isinstance(address, str) or address not in _every_address():
            raise VaparError(f"cannot listen to {address!r:.100}; DATA must be a method's address")
        if command == "LISTEN":
            self._told[address] = value_of(self._stage, address)
        else:
            self._told.pop(address, None)

    async def run(self) -> None:
        parts, seen = parts_of(self._stage.engine), None
        while True:
            await asyncio.sleep(_EVERY_S)
            if seen != (seen := (parts.changes, parts.tempo_bpm)):
                for address, told in self._told.items():
                    if (value := value_of(self._stage, address)) and value != told:
                        self._told[address] = value
                        self._socket.send(packets.encode(address, *value))
