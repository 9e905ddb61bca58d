"""OSC packets to messages, and replies to packets.

python-osc reads and writes the values. Its message and bundle classes are not used for reading,
because they pad a truncated float, skip an unknown type tag and trust a bundle's sizes.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from pythonosc.osc_message_builder import OscMessageBuilder
from pythonosc.parsing import osc_types

from ..models.errors import VaparError

_BUNDLE = b"#bundle\0"
_DEEPEST = 16  # bundles within bundles
_NTP_TO_UNIX_S = 2_208_988_800
_CONSTANTS = {"T": 1, "F": 0, "N": None, "I": float("inf")}
_READERS: dict[str, Callable[[bytes, int], tuple[Any, int]]] = {
    "i": osc_types.get_int,
    "h": osc_types.get_int64,
    "f": osc_types.get_float,
    "d": osc_types.get_double,
    "s": osc_types.get_string,
    "S": osc_types.get_string,
    "b": osc_types.get_blob,
}


class Message(NamedTuple):
    address: str
    arguments: list[Any]
    time_s: float | None = None  # its bundle's timetag, on the clock of `time.time`


def read(packet: bytes) -> list[Message]:
    """Every message in a packet. If any part is malformed, none is returned."""
    try:
        return list(_messages(packet, None, 0))
    except (osc_types.ParseError, ValueError, IndexError) as error:
        cause = "text is not UTF-8" if isinstance(error, UnicodeError) else error
        raise VaparError(f"malformed OSC packet: {cause}") from error


def _messages(packet: bytes, time_s: float | None, depth: int) -> Iterator[Message]:
    if not packet or len(packet) % 4:
        raise ValueError("its size is not a positive multiple of 4")
    if not packet.startswith(_BUNDLE):
        yield _message(packet, time_s)
        return
    if depth == _DEEPEST:
        raise ValueError(f"bundles are nested more than {_DEEPEST} deep")
    timetag, at = osc_types.get_uint64(packet, len(_BUNDLE))
    if timetag > 1:  # 1 means at once
        time_s = max(timetag / 2**32 - _NTP_TO_UNIX_S, time_s or 0)
    while at < len(packet):
        size, at = osc_types.get_int(packet, at)
        if not 0 < size <= len(packet) - at:
            raise ValueError("the size of a bundle's element is wrong")
        yield from _messages(packet[at : at + size], time_s, depth + 1)
        at += size


def _message(packet: bytes, time_s: float | None) -> Message:
    if not packet.startswith(b"/"):
        raise ValueError("an address must start with /")
    address, at = osc_types.get_string(packet, 0)
    tags, at = osc_types.get_string(packet, at) if at < len(packet) else (",", at)
    if not tags.startswith(","):
        raise ValueError("the type tags are missing")
    arguments = []
    for tag in tags[1:]:
        if tag in _CONSTANTS:
            arguments.append(_CONSTANTS[tag])
        elif tag in _READERS:
            if at >= len(packet):
                raise ValueError("an argument is missing")
            value, after = _READERS[tag](packet, at)
            if after <= at:
                raise ValueError("a blob's size is wrong")
            arguments.append(value)
            at = after
        elif tag not in "[]":  # an array's items count as arguments
            raise ValueError(f"the type tag {tag!r} is not supported; send numbers or strings")
    if at != len(packet):
        raise ValueError("its length does not match its type tags")
    return Message(address, arguments, time_s)


def write(address: str, *arguments: str | float) -> bytes:
    """A message in int32, float32 and strings, which every receiver takes."""
    builder = OscMessageBuilder(address)
    for value in arguments:
        if isinstance(value, str):
            builder.add_arg(value.replace("\0", "").encode(errors="replace").decode(), "s")
        elif isinstance(value, int):
            builder.add_arg(min(max(value, -(2**31)), 2**31 - 1), "i")
        else:
            builder.add_arg(value, "f")
    return builder.build().dgram
