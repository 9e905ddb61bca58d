"""Access to the machine's MIDI APIs through RtMidi, which may not be installed."""

import collections
import contextlib
import importlib
import os
import sys
from collections.abc import Iterator
from typing import Any

from ...base.errors import VaparError
from ...engine.devices import jack

JACK = "UNIX_JACK"
IS_WINDOWS = sys.platform == "win32"
CLIENT_NAME = "Vapar"
SCANNER_NAME = f"{CLIENT_NAME} finder"  # of a client that only lists ports
_QUEUE_MESSAGES = 1 << 14


def candidate_apis() -> list[str]:
    """Return RtMidi's names for the APIs to try. mido's MIDO_BACKEND variable can select one."""
    try:
        importlib.import_module("rtmidi")
    except ImportError as error:
        raise VaparError(
            f"MIDI ports need python-rtmidi ({error}); `pip install python-rtmidi`, "
            "and on Linux the ALSA and JACK libraries"
        ) from error
    if api := os.environ.get("MIDO_BACKEND", "").partition("/")[2]:
        return [api]
    return ["LINUX_ALSA", JACK] if sys.platform == "linux" else ["UNSPECIFIED"]


def open_client(api: str, name: str = CLIENT_NAME) -> Any:
    """Return an `rtmidi.MidiIn` with no port open, or None if the API's server is not running."""
    rtmidi = importlib.import_module("rtmidi")
    jack.release_dead_clients()
    try:
        with silence_stderr():
            return rtmidi.MidiIn(getattr(rtmidi, f"API_{api}"), name, _QUEUE_MESSAGES)
    except (rtmidi.RtMidiError, AttributeError):
        return None


def open_scanners() -> dict[str, Any]:
    """Return a client for listing ports from each API that runs, by the API's name."""
    scanners = {api: open_client(api, SCANNER_NAME) for api in candidate_apis()}
    if not any(scanners.values()):
        raise VaparError(
            "no MIDI system is running; on Linux load the ALSA sequencer (`modprobe snd-seq`), "
            "or install and start JACK"
        )
    return {api: scanner for api, scanner in scanners.items() if scanner}


def input_names() -> list[str]:
    """Return the names of the input ports of every API that runs."""
    return [name for scanner in open_scanners().values() for name in port_names(scanner)]


def port_names(client: Any) -> list[str]:
    """Return the names of the input ports that a client sees, in RtMidi's order.

    Repeated names are numbered, because macOS gives identical devices the same name. On Windows
    RtMidi appends each port's index, which changes when another is unplugged, so that is removed.
    """
    names, counts = [], collections.Counter[str]()
    for index, raw_name in enumerate(client.get_ports(None)):
        name = (raw_name or b"").decode(errors="replace")
        name = name.removesuffix(f" {index}") if IS_WINDOWS else name
        counts[name] += 1
        names.append(f"{name} #{counts[name]}" if name and counts[name] > 1 else name)
    return names


@contextlib.contextmanager
def silence_stderr() -> Iterator[None]:
    """Discard the process's standard error, where ALSA and JACK print many lines per failure."""
    saved_stderr = os.dup(2)
    with open(os.devnull, "wb") as devnull:
        os.dup2(devnull.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(saved_stderr, 2)
        os.close(saved_stderr)
