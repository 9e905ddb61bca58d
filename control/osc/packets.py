"""Decoding OSC packets into messages, and encoding replies.

python-osc is used only to encode. Its decoder pads a truncated float, skips an unknown type tag,
trusts a bundle's sizes, and is too slow for a flood.
"""

import functools
import struct
import time
from typing import Any, NamedTuple

from pythonosc.osc_message_builder import OscMessageBuilder

from ...base.errors import VaparError

MAX_PACKET_BYTES = 65_536
MAX_BUNDLE_DEPTH = 16  # bundles within bundles
_BUNDLE_HEADER = b"#bundle\0"
_NTP_TO_UNIX_S = 2_208_988_800
_NEXT_ERA_WINDOW_S = 1e7  # A timetag is of the next NTP era if that puts it this near to now.
_CONSTANT_TAGS = {"T": 1, "F": 0, "N": None, "I": float("inf")}
_NUMBER_FORMATS = {"i": "i", "h": "q", "f": "f", "d": "d"}
_INT32, _TIMETAG = struct.Struct(">i"), struct.Struct(">Q")
_FIXED_SIZE_TAGS = {
    tag: struct.Struct(f">{code}")
    for tag, code in {**_NUMBER_FORMATS, "t": "8s", "c": "I", "r": "4s", "m": "4s"}.items()
}


class Message(NamedTuple):
    """One decoded OSC message."""

    address: str
    arguments: list[Any]
    time_s: float | None = None  # its bundle's timetag, on the clock of `time.time`


def decode(packet: bytes) -> list[Message]:
    """Return every message in a packet. Raise VaparError if any part of it is malformed."""
    messages: list[Message] = []
    try:
        _decode_element(packet, None, 0, messages)
    except (struct.error, ValueError) as error:
        cause = "text is not UTF-8" if isinstance(error, UnicodeError) else str(error)
        cause = "an argument is missing" if isinstance(error, struct.error) else cause
        raise VaparError(f"malformed OSC packet: {cause}") from error
    return messages


def _decode_element(
    packet: bytes, time_s: float | None, depth: int, messages: list[Message]
) -> None:
    """Append a message, or the messages of a bundle, which never act before `time_s`."""
    if not packet or len(packet) % 4:
        raise ValueError("its size is not a positive multiple of 4")
    if not packet.startswith(_BUNDLE_HEADER):
        messages.append(_decode_message(packet, time_s))
        return
    if depth == MAX_BUNDLE_DEPTH:
        raise ValueError(f"bundles are nested more than {MAX_BUNDLE_DEPTH} deep")
    (timetag,), offset = _TIMETAG.unpack_from(packet, len(_BUNDLE_HEADER)), len(_BUNDLE_HEADER) + 8
    if timetag > 1:  # A timetag of 1 means at once.
        # NTP's 32-bit count of seconds wraps in 2036.
        seconds = timetag / 2**32 - _NTP_TO_UNIX_S
        seconds += 2**32 * (abs(seconds + 2**32 - time.time()) < _NEXT_ERA_WINDOW_S)
        time_s = max(seconds, time_s or 0)
    while offset < len(packet):
        (size,), offset = _INT32.unpack_from(packet, offset), offset + 4
        if not 0 < size <= len(packet) - offset:
            raise ValueError("the size of a bundle's element is wrong")
        _decode_element(packet[offset : offset + size], time_s, depth + 1, messages)
        offset += size


def _decode_string(packet: bytes, offset: int) -> tuple[str, int]:
    """Return the string at an offset, and the offset that follows its padding."""
    if (end := packet.find(0, offset)) < 0:
        raise ValueError("a string is missing, or has no end")
    return packet[offset:end].decode(), (end | 3) + 1


@functools.lru_cache(256)
def _numeric_layout(tags: str) -> struct.Struct | None:
    """Return a struct that reads all the arguments in one step, or None unless all are numbers."""
    if tags.strip(",ihfd") or "," in tags[1:]:
        return None
    return struct.Struct(">" + tags[1:].replace("h", "q"))


def _decode_message(packet: bytes, time_s: float | None) -> Message:
    """Return the message that fills a packet. Type tags may be absent if no argument follows."""
    if not packet.startswith(b"/"):
        raise ValueError("an address must start with /")
    address, offset = _decode_string(packet, 0)
    tags, offset = _decode_string(packet, offset) if offset < len(packet) else (",", offset)
    if not tags.startswith(","):
        raise ValueError("the type tags are missing")
    if len(tags) < 64 and (layout := _numeric_layout(tags)):
        arguments, offset = list(layout.unpack_from(packet, offset)), offset + layout.size
    else:
        arguments, offset = _decode_arguments(packet, offset, tags[1:])
    if offset != len(packet):
        raise ValueError("its length does not match its type tags")
    return Message(address, arguments, time_s)


def _decode_arguments(packet: bytes, offset: int, tags: str) -> tuple[list[Any], int]:
    """Return the arguments that the type tags describe, and the offset that follows them."""
    arguments: list[Any] = []
    for tag in tags:
        value: Any
        if tag in _CONSTANT_TAGS:
            value = _CONSTANT_TAGS[tag]
        elif tag in _FIXED_SIZE_TAGS:
            layout = _FIXED_SIZE_TAGS[tag]
            (value,), offset = layout.unpack_from(packet, offset), offset + layout.size
            # The MIDI type starts with a port number, which is dropped.
            value = chr(value & 255) if tag == "c" else value[1:] if tag == "m" else value
        elif tag in "sS":
            value, offset = _decode_string(packet, offset)
        elif tag == "b":
            (size,), offset = _INT32.unpack_from(packet, offset), offset + 4
            if not 0 <= size <= len(packet) - offset:
                raise ValueError("a blob's size is wrong")
            value, offset = packet[offset : offset + size], offset + size + -size % 4
        elif tag in "[]":  # An array's items count as separate arguments.
            continue
        else:
            raise ValueError(f"the type tag {tag!r} is not supported; send numbers or strings")
        arguments.append(value)
    return arguments, offset


def encode(address: str, *arguments: str | float) -> bytes:
    """Return a message's packet. It uses int32, float32 and strings, which all receivers take."""
    builder = OscMessageBuilder(address)
    for value in arguments:
        if isinstance(value, str):
            builder.add_arg(value.replace("\0", "").encode(errors="replace").decode(), "s")
        elif isinstance(value, int):
            builder.add_arg(min(max(value, -(2**31)), 2**31 - 1), "i")
        else:
            builder.add_arg(value, "f")
    return builder.build().dgram
