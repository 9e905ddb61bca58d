"""A client for a running `vapar play`. It needs python-osc alone, so copy it where you like.

Run it to hear a phrase: python vapar_client.py [PORT]
"""

import itertools
import random
import socket
import sys
import time
from typing import Any

from pythonosc.osc_bundle_builder import OscBundleBuilder
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import build_msg


class Vapar:
    """One part of the engine. `at` is a time on the clock of `time.time`."""

    def __init__(self, host: str = "127.0.0.1", port: int = 9000, part: int = 1) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.connect((host, port))
        self._socket.settimeout(5)
        self._prefix = f"/part/{part}"
        self._ids = itertools.count(random.randrange(2**30))

    def send(self, address: str, *arguments: Any, at: float | None = None) -> None:
        message = build_msg(self._prefix + address, list(arguments))
        if at is None:
            self._socket.send(message.dgram)
        else:
            bundle = OscBundleBuilder(at)
            bundle.add_content(message)
            self._socket.send(bundle.build().dgram)

    def ask(self, address: str, *arguments: Any) -> list[Any]:
        """The next reply's values. An error, perhaps from an earlier message, is raised."""
        self.send(address, *arguments)
        reply = OscMessage(self._socket.recv(65_536))
        if reply.address == "/error":
            raise RuntimeError(reply.params[0])
        return reply.params

    def note(
        self, pitch: float, seconds: float, velocity: float = 100, at: float | None = None
    ) -> int:
        """Play a whole note. Returns its id, for `/note/bend` and the like."""
        note_id = next(self._ids)
        self.send("/note/on", pitch, velocity, note_id, at=at)
        self.send("/note/off", pitch, note_id, at=(at or time.time()) + seconds)
        return note_id

    def set(self, name: str, value: float | str, at: float | None = None) -> None:
        self.send(f"/param/{name}", value, at=at)

    def get(self, name: str) -> float | str:
        return self.ask(f"/param/{name}")[0]

    def status(self) -> dict[str, Any]:
        items = self.ask("/status")
        return dict(zip(items[::2], items[1::2], strict=True))

    def close(self) -> None:
        self._socket.close()


if __name__ == "__main__":
    vapar, start_s = Vapar(port=int(sys.argv[1]) if sys.argv[1:] else 9000), time.time() + 0.2
    vapar.set("attack_ms", 20)
    for beat, pitch in enumerate([62, 66, 69]):
        last = vapar.note(pitch, 0.8 if pitch == 69 else 0.3, at=start_s + 0.4 * beat)
    vapar.send("/note/bend", last, 2, at=start_s + 1.2)
    print(vapar.status())
    vapar.close()
