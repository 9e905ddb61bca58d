"""Packets on a TCP stream: with a length in front (OSC 1.0), or in SLIP (OSC 1.1)."""

from ...base.errors import VaparError
from .packets import LARGEST_BYTES

_END, _ESCAPE, _ESCAPED_END, _ESCAPED_ESCAPE = b"\xc0", b"\xdb", b"\xdb\xdc", b"\xdb\xdd"
_TOO_LARGE = f"a packet can have {LARGEST_BYTES} bytes"


class Framing:
    """The stream's first byte tells which it uses. After a mistake it cannot go on."""

    def __init__(self) -> None:
        self._slip: bool | None = None
        self._rest = b""

    def feed(self, data: bytes) -> list[bytes]:
        """The packets that are now whole."""
        if self._slip is None:
            # This also shuts out a web page, which can send HTTP to any local port.
            if data[:1] not in (b"\0", _END, b"/", b"#"):
                raise VaparError("the stream is not OSC; frame packets by SLIP or by their length")
            self._slip = data[0] != 0
        return self._unslip(self._rest + data) if self._slip else self._count(self._rest + data)

    def wrap(self, packet: bytes) -> bytes:
        if self._slip is False:
            return len(packet).to_bytes(4, "big") + packet
        return _END + packet.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END) + _END

    def _unslip(self, data: bytes) -> list[bytes]:
        *frames, self._rest = data.split(_END)
        packets = [
            f.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE) for f in frames if f
        ]
        if len(self._rest) > 2 * LARGEST_BYTES or any(len(p) > LARGEST_BYTES for p in packets):
            raise VaparError(_TOO_LARGE)
        return packets

    def _count(self, data: bytes) -> list[bytes]:
        packets, at = [], 0
        while at + 4 <= len(data):
            if (size := int.from_bytes(data[at : at + 4], "big")) > LARGEST_BYTES:
                raise VaparError(_TOO_LARGE)
            if at + 4 + size > len(data):
                break
            packets.append(data[at + 4 : at + 4 + size])
            at += 4 + size
        self._rest = data[at:]
        return packets
