"""What each OSC address does."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from ..engine import Engine
from ..engine.clock import Clock
from ..engine.engine import whole
from ..models.errors import VaparError, unknown
from ..patches import parameters
from ..patches.courses import MAX_VALUES
from . import osc_packets
from .follower.subscribers import ADDRESS, Subscribers
from .osc_packets import Message

FURTHEST_AHEAD_S = 60.0
_PART = re.compile(r"/part/([0-9]{1,9})(/.*)", re.DOTALL)
_PARAM = "/param/"


class Stage(NamedTuple):
    """What messages act on."""

    engine: Engine
    clock: Clock
    subscribers: Subscribers | None = None  # while it follows a singer


class Slow(NamedTuple):
    """Work that reads a file, and must not hold up the notes behind it. `/done` follows it."""

    address: str
    work: Callable[[], None]


class _Call(NamedTuple):
    stage: Stage
    sender: Any  # a socket address
    address: str  # as it came, so that a reply can use it
    arguments: list[Any]
    named_part: int | None
    delay_s: float

    @property
    def engine(self) -> Engine:
        return self.stage.engine

    @property
    def part(self) -> int:
        return 1 if self.named_part is None else self.named_part

    def expect(self, fewest: int, most: int, form: str) -> list[Any]:
        if not fewest <= len(self.arguments) <= most:
            raise VaparError(f"it takes {form}, but got {len(self.arguments)} argument(s)")
        return self.arguments

    def name(self, form: str) -> str:
        if not isinstance(name := self.expect(1, 1, form)[0], str) or "\0" in name:
            raise VaparError(f"it takes {form} as a string")
        return name


def _note_on(call: _Call) -> None:
    arguments = call.expect(2, 3, "a pitch, a velocity and an optional note id")
    call.engine.note_on(*arguments, part=call.part, delay_s=call.delay_s)


def _note_off(call: _Call) -> None:
    arguments = call.expect(1, 2, "a pitch and an optional note id")
    call.engine.note_off(*arguments, part=call.part, delay_s=call.delay_s)


def _param(call: _Call) -> bytes | None:
    name = call.address.partition(_PARAM)[2]
    if name == "scale" and len(call.arguments) > 1:  # as Max and Pure Data send a list
        call = call._replace(arguments=[call.arguments])
    if not call.expect(0, 1, "a value, or nothing to ask for it"):
        return osc_packets.write(call.address, call.engine.get(name, part=call.part))
    call.engine.set(name, call.arguments[0], part=call.part, delay_s=call.delay_s)
    return None


def _latent(call: _Call) -> bytes | None:
    if not call.arguments:
        position = [call.engine.get(name, part=call.part) for name in parameters.LATENTS]
        return osc_packets.write(call.address, *position)
    call.engine.set_latent(call.arguments, part=call.part, delay_s=call.delay_s)
    return None


def _patch_load(call: _Call) -> None:
    call.engine.load_patch(call.name("a patch's name or path"), part=call.part)


def _morph_load(call: _Call) -> None:
    call.engine.load_morph(call.name("a model's name or path"), part=call.part)


def _contour(call: _Call) -> None:
    seconds, *semitones = call.expect(2, MAX_VALUES, "seconds, then semitones")
    call.engine.set_contour(semitones, seconds, part=call.part)


def _path(call: _Call) -> None:
    seconds, axes, *values = call.expect(3, MAX_VALUES, "seconds, a number of axes, then values")
    axes = whole(axes, "the number of axes", 1, len(parameters.LATENTS))
    positions = [values[first : first + axes] for first in range(0, len(values), axes)]
    call.engine.set_path(positions, seconds, part=call.part)


def _contour_load(call: _Call) -> Slow:
    file = call.name("a file's path")
    return Slow(call.address, lambda: call.engine.load_contour(file, part=call.part))


def _path_load(call: _Call) -> Slow:
    file = call.name("a file's path")
    return Slow(call.address, lambda: call.engine.load_path(file, part=call.part))


def _panic(call: _Call) -> None:
    # Buttons send a value along. A panic is no time to be strict.
    call.engine.panic(part=call.named_part, delay_s=call.delay_s)


def _status(call: _Call) -> bytes:
    call.engine.get("gain_db", part=call.part)  # refuses a part that does not exist
    singer = call.stage.subscribers.follower.status() if call.stage.subscribers else {}
    pairs = {**call.engine.status(), **singer}.items()
    return osc_packets.write("/status.reply", *(item for pair in pairs for item in pair))


def _subscription(call: _Call) -> None:
    ports = call.expect(0, 1, "an optional port")
    if not call.stage.subscribers:
        raise VaparError("nobody is being followed; start `vapar play` with --follow")
    # Only ever to the host that asked.
    host, port, *rest = call.sender
    receiver = host, whole(ports[0], "the port", 1, 65_535) if ports else port, *rest
    if call.address.endswith("/subscribe"):
        call.stage.subscribers.add(receiver)
    else:
        call.stage.subscribers.remove(receiver)


def _ignore(call: _Call) -> None:
    """Answering an answer could go on for ever."""


_HANDLERS: dict[str, Callable[[_Call], bytes | Slow | None]] = {
    "/note/on": _note_on,
    "/note/off": _note_off,
    "/latent": _latent,
    "/patch/load": _patch_load,
    "/morph/load": _morph_load,
    "/contour": _contour,
    "/contour/load": _contour_load,
    "/path": _path,
    "/path/load": _path_load,
    "/panic": _panic,
    "/status": _status,
    "/singer/subscribe": _subscription,
    "/singer/unsubscribe": _subscription,
    ADDRESS: _ignore,
    "/status.reply": _ignore,
    "/done": _ignore,
    "/error": _ignore,
}


def handle(stage: Stage, message: Message, sender: Any) -> bytes | Slow | None:
    """Act on a message, and return its reply or its slow work, if it has one."""
    prefixed = _PART.fullmatch(message.address)
    part, address = (int(prefixed[1]), prefixed[2]) if prefixed else (None, message.address)
    handler = _param if address.startswith(_PARAM) else _HANDLERS.get(address)
    if handler is None:
        known = [*_HANDLERS, *(_PARAM + name for name in parameters.INDEX)]
        raise unknown("address", address, known, "docs/osc.md lists them")
    delay_s = 0.0 if message.time_s is None else stage.clock.due(message.time_s)
    try:
        if delay_s > FURTHEST_AHEAD_S:
            raise VaparError(
                f"its timetag is {delay_s:.0f} s ahead, and the limit is {FURTHEST_AHEAD_S:.0f} s; "
                "check the sender's clock"
            )
        return handler(_Call(stage, sender, message.address, message.arguments, part, delay_s))
    except VaparError as error:
        raise VaparError(f"{message.address[:100]}: {error}") from error
