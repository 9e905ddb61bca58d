"""A client for a running `vapar play`. It needs only python-osc, so it can be copied anywhere.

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
    """An OSC connection to one part of the engine.

    A method that takes `at` acts at that time, on the clock of `time.time`, or else at once.
    """

    def __init__(self, host: str = "127.0.0.1", port: int = 9000, part: int = 1) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.connect((host, port))
        self._socket.settimeout(5)
        self._prefix = f"/part/{part}"
        self._note_ids = itertools.count(random.randrange(2**30))

    def send(self, address: str, *arguments: Any, at: float | None = None) -> None:
        """Send a message to this part. `address` is written without the `/part/N` prefix."""
        message = build_msg(self._prefix + address, list(arguments))
        if at is None:
            self._socket.send(message.dgram)
        else:
            bundle = OscBundleBuilder(at)
            bundle.add_content(message)
            self._socket.send(bundle.build().dgram)

    def ask(self, address: str, *arguments: Any) -> list[Any]:
        """Send a message, and return the values of the next reply.

        An error reply raises RuntimeError, even if an earlier message caused it.
        """
        self.send(address, *arguments)
        reply = OscMessage(self._socket.recv(65_536))
        if reply.address == "/error":
            raise RuntimeError(reply.params[0])
        return reply.params

    def note(
        self,
        pitch: float,
        seconds: float,
        velocity: float = 100,
        at: float | None = None,
        articulation: str | None = None,
    ) -> int:
        """Play a note that ends by itself. Return its id, for `/note/bend` and the like.

        An articulation, such as "staccato", also holds for the notes that follow.
        """
        if articulation:
            self.set("articulation", articulation, at)
        note_id = next(self._note_ids)
        self.send("/note/play", pitch, velocity, seconds, note_id, at=at)
        return note_id

    def set(self, name: str, value: float | str, at: float | None = None) -> None:
        """Set a parameter of this part."""
        self.send(f"/param/{name}", value, at=at)

    def get(self, name: str) -> float | str:
        """Return the value of a parameter of this part."""
        return self.ask(f"/param/{name}")[0]

    def status(self) -> dict[str, Any]:
        """Return the engine's status, such as its number of voices and its load."""
        items = self.ask("/status")
        return dict(zip(items[::2], items[1::2], strict=True))

    def close(self) -> None:
        """Close the socket. Notes that were already sent still play."""
        self._socket.close()


if __name__ == "__main__":
    vapar = Vapar(port=int(sys.argv[1]) if sys.argv[1:] else 9000)
    start_s = time.time() + 0.2
    vapar.set("attack_ms", 20)
    for beat, pitch in enumerate([62, 66, 69]):
        last_note_id = vapar.note(pitch, 0.8 if pitch == 69 else 0.3, at=start_s + 0.4 * beat)
    vapar.send("/note/bend", last_note_id, 2, at=start_s + 1.2)
    print(vapar.status())
    vapar.close()
