"""Run `vapar play` in a child process, and control it over OSC."""

import contextlib
import re
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from typing import IO, Any

from pythonosc.osc_bundle import OscBundle
from pythonosc.osc_bundle_builder import OscBundleBuilder
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import build_msg

VAPAR_COMMAND = (sys.executable, "-m", "vapar.cli")


def bundle(time_s: float, *contents: OscMessage | OscBundle) -> OscBundle:
    """Return an OSC bundle whose time tag is `time_s`, on the clock of `time.time`."""
    builder = OscBundleBuilder(time_s)
    for content in contents:
        builder.add_content(content)
    return builder.build()


class OscClient:
    """An OSC client that sends over UDP on loopback, and receives the replies."""

    def __init__(self, port: int) -> None:
        self.port = port
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.connect(("127.0.0.1", port))
        self.socket.settimeout(10)

    def send(self, address: str, *arguments: Any) -> None:
        """Send a message that takes effect at once."""
        self.socket.send(build_msg(address, list(arguments)).dgram)

    def send_at(self, time_s: float, address: str, *arguments: Any) -> None:
        """Send a message that takes effect at `time_s`, on the clock of `time.time`."""
        self.socket.send(bundle(time_s, build_msg(address, list(arguments))).dgram)

    def receive(self) -> OscMessage:
        """Return the next reply, waiting up to the socket's timeout."""
        return OscMessage(self.socket.recv(65_536))

    def ask(self, address: str, *arguments: Any) -> OscMessage:
        """Send a message, and return the next reply."""
        self.send(address, *arguments)
        return self.receive()

    def status(self) -> dict[str, float]:
        """Return the reply to `/status` as a dictionary."""
        items = self.ask("/status").params
        return dict(zip(items[::2], items[1::2], strict=True))


class Player(OscClient):
    """A running `vapar play` process, and an OSC client that is connected to it."""

    def __init__(self, process: subprocess.Popen[str], log: IO[str]) -> None:
        assert process.stdout
        self.process, self._log = process, log
        self.ready_line = process.stdout.readline()
        port = re.search(r"^ready.*OSC on \S+:(\d+)", self.ready_line)
        if not port:
            raise RuntimeError(f"vapar play did not start: {self.ready_line}{self.stderr_text()}")
        super().__init__(int(port[1]))
        self.panel_url = self.ready_line.partition("panel at ")[2].strip()

    def stderr_text(self) -> str:
        """Return all that the process has written to standard error so far."""
        self._log.seek(0)
        return self._log.read()


@contextlib.contextmanager
def run_player(
    *arguments: object, command: Sequence[str] = VAPAR_COMMAND, **popen_options: Any
) -> Iterator[Player]:
    """Start `vapar play` on a free OSC port, yield it once it is ready, and then stop it."""
    command_line = [*command, "play", "--osc-port", "0", *map(str, arguments)]
    with (
        tempfile.TemporaryFile("a+") as log,
        subprocess.Popen(
            command_line, stdout=subprocess.PIPE, stderr=log, text=True, **popen_options
        ) as process,
    ):
        try:
            player = Player(process, log)
            with player.socket:
                yield player
        finally:
            process.terminate()
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()
                raise
