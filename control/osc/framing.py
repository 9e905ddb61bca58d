"""Delimiting packets on a TCP stream, by a length prefix (OSC 1.0) or by SLIP (OSC 1.1)."""

from ...base.errors import VaparError
from .packets import MAX_PACKET_BYTES

_END, _ESCAPE, _ESCAPED_END, _ESCAPED_ESCAPE = b"\xc0", b"\xdb", b"\xdb\xdc", b"\xdb\xdd"
_TOO_LARGE = f"a packet can have {MAX_PACKET_BYTES} bytes"


class Framing:
    """The framing of one stream, which its first byte tells. After an error it cannot go on."""

    def __init__(self) -> None:
        self._uses_slip: bool | None = None
        self._incomplete = b""  # the start of the next packet

    def feed(self, data: bytes) -> list[bytes]:
        """Take the stream's next bytes, and return the packets that they complete."""
        if self._uses_slip is None:
            # This also shuts out a web page, which can send HTTP to any local port.
            if data[:1] not in (b"\0", _END, b"/", b"#"):
                raise VaparError("the stream is not OSC; frame packets by SLIP or by their length")
            self._uses_slip = data[0] != 0
        data = self._incomplete + data
        return self._split_slip(data) if self._uses_slip else self._split_by_length(data)

    def wrap(self, packet: bytes) -> bytes:
        """Return a packet in the stream's framing, or in SLIP if that is not yet known."""
        if self._uses_slip is False:
            return len(packet).to_bytes(4, "big") + packet
        return _END + packet.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END) + _END

    def _split_slip(self, data: bytes) -> list[bytes]:
        """Return the whole SLIP packets in the data, unescaped, and keep the rest."""
        *frames, self._incomplete = data.split(_END)
        packets = [
            frame.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE)
            for frame in frames
            if frame
        ]
        # Escaping can double a packet's size.
        if len(self._incomplete) > 2 * MAX_PACKET_BYTES or any(
            len(packet) > MAX_PACKET_BYTES for packet in packets
        ):
            raise VaparError(_TOO_LARGE)
        return packets

    def _split_by_length(self, data: bytes) -> list[bytes]:
        """Return the whole length-prefixed packets in the data, and keep the rest."""
        packets, offset = [], 0
        while offset + 4 <= len(data):
            if (size := int.from_bytes(data[offset : offset + 4], "big")) > MAX_PACKET_BYTES:
                raise VaparError(_TOO_LARGE)
            if offset + 4 + size > len(data):
                break
            packets.append(data[offset + 4 : offset + 4 + size])
            offset += 4 + size
        self._incomplete = data[offset:]
        return packets
