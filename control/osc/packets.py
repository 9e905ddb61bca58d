"""OSC packets to messages, and replies to packets.

python-osc only writes. Its readers pad a truncated float, skip an unknown type tag, trust a
bundle's sizes, and are too slow for a flood.
"""

import functools
import struct
import time
from typing import Any, NamedTuple

from pythonosc.osc_message_builder import OscMessageBuilder

from ...base.errors import VaparError

LARGEST_BYTES = 65_536
DEEPEST = 16  # bundles within bundles
_BUNDLE = b"#bundle\0"
_NTP_TO_UNIX_S = 2_208_988_800
_NEAR_S = 1e7
_CONSTANTS = {"T": 1, "F": 0, "N": None, "I": float("inf")}
_NUMBERS = {"i": "i", "h": "q", "f": "f", "d": "d"}
_INT, _TIME = struct.Struct(">i"), struct.Struct(">Q")
_FIXED = {
    tag: struct.Struct(f">{code}")
    for tag, code in {**_NUMBERS, "t": "8s", "c": "I", "r": "4s", "m": "4s"}.items()
}


class Message(NamedTuple):
    address: str
    arguments: list[Any]
    time_s: float | None = None  # its bundle's timetag, on the clock of `time.time`


def decode(packet: bytes) -> list[Message]:
    """Every message in a packet. If any part is malformed, none is returned."""
    found: list[Message] = []
    try:
        _element(packet, None, 0, found)
    except (struct.error, ValueError) as error:
        cause = "text is not UTF-8" if isinstance(error, UnicodeError) else str(error)
        cause = "an argument is missing" if isinstance(error, struct.error) else cause
        raise VaparError(f"malformed OSC packet: {cause}") from error
    return found


def _element(packet: bytes, time_s: float | None, depth: int, found: list[Message]) -> None:
    if not packet or len(packet) % 4:
        raise ValueError("its size is not a positive multiple of 4")
    if not packet.startswith(_BUNDLE):
        found.append(_message(packet, time_s))
        return
    if depth == DEEPEST:
        raise ValueError(f"bundles are nested more than {DEEPEST} deep")
    (timetag,), at = _TIME.unpack_from(packet, len(_BUNDLE)), len(_BUNDLE) + 8
    if timetag > 1:  # 1 means at once
        # The seconds wrap in 2036.
        seconds = timetag / 2**32 - _NTP_TO_UNIX_S
        seconds += 2**32 * (abs(seconds + 2**32 - time.time()) < _NEAR_S)
        time_s = max(seconds, time_s or 0)
    while at < len(packet):
        (size,), at = _INT.unpack_from(packet, at), at + 4
        if not 0 < size <= len(packet) - at:
            raise ValueError("the size of a bundle's element is wrong")
        _element(packet[at : at + size], time_s, depth + 1, found)
        at += size


def _string(packet: bytes, at: int) -> tuple[str, int]:
    if (end := packet.find(0, at)) < 0:
        raise ValueError("a string is missing, or has no end")
    return packet[at:end].decode(), (end | 3) + 1


@functools.lru_cache(256)
def _all_numbers(tags: str) -> struct.Struct | None:
    """The usual message is read in one step."""
    if tags.strip(",ihfd") or "," in tags[1:]:
        return None
    return struct.Struct(">" + tags[1:].replace("h", "q"))


def _message(packet: bytes, time_s: float | None) -> Message:
    if not packet.startswith(b"/"):
        raise ValueError("an address must start with /")
    address, at = _string(packet, 0)
    tags, at = _string(packet, at) if at < len(packet) else (",", at)
    if not tags.startswith(","):
        raise ValueError("the type tags are missing")
    if len(tags) < 64 and (numbers := _all_numbers(tags)):
        arguments, at = list(numbers.unpack_from(packet, at)), at + numbers.size
    else:
        arguments, at = _arguments(packet, at, tags[1:])
    if at != len(packet):
        raise ValueError("its length does not match its type tags")
    return Message(address, arguments, time_s)


def _arguments(packet: bytes, at: int, tags: str) -> tuple[list[Any], int]:
    arguments: list[Any] = []
    for tag in tags:
        value: Any
        if tag in _CONSTANTS:
            value = _CONSTANTS[tag]
        elif tag in _FIXED:
            (value,), at = _FIXED[tag].unpack_from(packet, at), at + _FIXED[tag].size
            value = chr(value & 255) if tag == "c" else value[1:] if tag == "m" else value
        elif tag in "sS":
            value, at = _string(packet, at)
        elif tag == "b":
            (size,), at = _INT.unpack_from(packet, at), at + 4
            if not 0 <= size <= len(packet) - at:
                raise ValueError("a blob's size is wrong")
            value, at = packet[at : at + size], at + size + -size % 4
        elif tag in "[]":  # an array's items count as arguments
            continue
        else:
            raise ValueError(f"the type tag {tag!r} is not supported; send numbers or strings")
        arguments.append(value)
    return arguments, at


def encode(address: str, *arguments: str | float) -> bytes:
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
