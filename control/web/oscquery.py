"""OSCQuery, by Vidvox's proposal: the address table as a JSON tree, and values by WebSocket."""

import asyncio
import functools
import json
from typing import Any

from aiohttp import web

from ...base.errors import VaparError
from ...engine.engine import parts_of
from ..context import ControlContext
from ..osc import packets
from ..osc.addresses import ADDRESSES
from ..osc.routing import TARGETS
from ..osc.schema import Argument
from ..osc.server import OscServer
from .sockets import WebSocketClient

_POLL_INTERVAL_S = 1 / 30
_NO_ACCESS, _WRITE_ONLY, _READ_WRITE = 0, 2, 3  # values of the ACCESS attribute
_OPTIONAL_ATTRIBUTES = ("ACCESS", "VALUE", "RANGE", "DESCRIPTION", "UNIT", "CLIPMODE")
_UNSUPPORTED_EXTENSIONS = ("TAGS", "EXTENDED_TYPE", "CRITICAL", "OVERLOADS", "PATH_CHANGED")
_UNITS = {  # OSCQuery's names for Vapar's units
    **{"dB": "gain.db", "s": "time.second", "ms": "time.ms", "Hz": "time.hz"},
    **{"cents": "time.cents", "bpm": "time.bpm", "note": "time.midinote"},
}

Node = dict[str, Any]


def host_info(osc: OscServer, server_name: str) -> Node:
    """Return HOST_INFO. It has no OSC_IP or WS_PORT, so clients use those of their request."""
    extensions = dict.fromkeys((*_OPTIONAL_ATTRIBUTES, "LISTEN"), True)
    return {
        "NAME": server_name,
        "OSC_PORT": osc.port,
        "OSC_TRANSPORT": "UDP",
        "EXTENSIONS": extensions | dict.fromkeys(_UNSUPPORTED_EXTENSIONS, False),
    }


def value_at(context: ControlContext, path: str) -> list[Any] | None:
    """Return the present value at a method's path, or None if it cannot be read."""
    address, part = TARGETS[path]
    return address.read_value(context.engine, (part or 1) - 1) if address.read_value else None


def _range_of(argument: Argument) -> Node:
    """Return an argument's entry in RANGE, which is empty if it has no bounds and no choices."""
    if argument.minimum is None:
        return {"VALS": argument.choices} if argument.choices else {}
    return {"MIN": argument.minimum, "MAX": argument.maximum}


def _placeholder_value(argument: Argument) -> Any:
    """Return a value of the argument's type and range, for a method that cannot be read."""
    if argument.type_tag == "s":
        return ""
    return (int if argument.type_tag == "i" else float)(max(argument.minimum or 0, 0))


@functools.cache
def _fixed_attributes(bare_path: str) -> Node:
    """Return the attributes of an address that are the same at all times and in every part."""
    address = ADDRESSES[bare_path]
    arguments = [each for each in address.args for _ in range(each.advertised_count)]
    usage = f" It takes {address.usage}." if len(address.args) > 1 else ""
    node: Node = {
        "DESCRIPTION": address.help + usage,
        "TYPE": "".join(argument.type_tag for argument in arguments) or "N",
    }
    # python-oscquery refuses a whole tree if any method lacks a value, or has children as well.
    if any(other.startswith(f"{bare_path}/") for other in ADDRESSES):
        node["ACCESS"] = _NO_ACCESS
    else:
        placeholders = [_placeholder_value(argument) for argument in arguments]
        node |= {"ACCESS": _WRITE_ONLY, "VALUE": placeholders or [None]}
    if any(ranges := [_range_of(argument) for argument in arguments]):
        node["RANGE"] = ranges
    if any(argument.unit in _UNITS for argument in arguments):
        node["UNIT"] = [_UNITS.get(argument.unit, "none") for argument in arguments]
    if any(argument.advertises_clipping for argument in arguments):
        node["CLIPMODE"] = ["both" if each.advertises_clipping else "none" for each in arguments]
    return node


def node_at(context: ControlContext, root_path: str) -> Node | None:
    """Return the tree at a path with no trailing slash, or None if no method lies in it."""
    root: Node = {"FULL_PATH": root_path or "/", "ACCESS": _NO_ACCESS}
    paths = [path for path in TARGETS if path == root_path or path.startswith(f"{root_path}/")]
    for path in paths:
        node, node_path = root, root_path
        for name in path.removeprefix(root_path).split("/")[1:]:
            node_path = f"{node_path}/{name}"
            container = {"FULL_PATH": node_path, "ACCESS": _NO_ACCESS}
            node = node.setdefault("CONTENTS", {}).setdefault(name, container)
        node |= _fixed_attributes(TARGETS[path].address.path)
        if (value := value_at(context, path)) is not None:
            node |= {"VALUE": value, "ACCESS": _READ_WRITE}
    return root if paths else None


def respond(osc: OscServer, server_name: str, path: str, attribute: str) -> web.Response:
    """Return the response to a GET of one attribute of a node or, with "", of the whole node."""
    if attribute == "HOST_INFO":
        return web.json_response(host_info(osc, server_name))
    if not (node := node_at(osc.context, path.rstrip("/"))):
        return web.Response(status=404, text="no such address")
    if attribute:
        if attribute not in (*_OPTIONAL_ATTRIBUTES, "FULL_PATH", "CONTENTS", "TYPE"):
            return web.Response(status=400, text="no such attribute")
        if attribute not in node or (attribute == "VALUE" and node["ACCESS"] == _WRITE_ONLY):
            return web.Response(status=204)
        node = {attribute: node[attribute]}
    # `json.dumps` would hold the interpreter's lock for the whole tree, and so delay notes.
    return web.json_response(text="".join(json.JSONEncoder().iterencode(node)))


class ValueListener:
    """Sends one WebSocket client the values that it listens to, whenever they change."""

    def __init__(self, client: WebSocketClient, context: ControlContext) -> None:
        self._client, self._context = client, context
        self._last_values: dict[str, list[Any] | None] = {}  # by the paths that are listened to

    def handle_command(self, message: dict[str, Any]) -> None:
        """Act on a LISTEN or an IGNORE. Raise VaparError for anything else."""
        command, path = message.get("COMMAND"), message.get("DATA")
        if command not in ("LISTEN", "IGNORE"):
            raise VaparError("COMMAND must be LISTEN or IGNORE")
        if not isinstance(path, str) or path not in TARGETS:
            raise VaparError(f"cannot listen to {path!r:.100}; DATA must be a method's address")
        if command == "LISTEN":
            self._last_values[path] = value_at(self._context, path)
        else:
            self._last_values.pop(path, None)

    async def run(self) -> None:
        """Send the values that have changed, 30 times a second, until cancelled."""
        parts, last_version = parts_of(self._context.engine), None
        while True:
            await asyncio.sleep(_POLL_INTERVAL_S)
            if (version := (parts.changes, parts.tempo_bpm)) == last_version:
                continue
            last_version = version
            for path, last_value in self._last_values.items():
                if (value := value_at(self._context, path)) and value != last_value:
                    self._last_values[path] = value
                    self._client.send(packets.encode(path, *value))
