"""The machine's MIDI systems, through RtMidi, which may be missing."""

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
OWN_NAME = "Vapar"
_QUEUE = 1 << 14  # messages


def candidates() -> list[str]:
    """RtMidi's names for those worth a try. mido's MIDO_BACKEND can name one alone."""
    try:
        importlib.import_module("rtmidi")
    except ImportError as error:
        raise VaparError(
            f"MIDI ports need python-rtmidi ({error}); `pip install python-rtmidi`, "
            "and on Linux the ALSA and JACK libraries"
        ) from error
    if chosen := os.environ.get("MIDO_BACKEND", "").partition("/")[2]:
        return [chosen]
    return ["LINUX_ALSA", JACK] if sys.platform == "linux" else ["UNSPECIFIED"]


def client(system: str, name: str = OWN_NAME) -> Any:
    """An `rtmidi.MidiIn` with no port yet, or None if the system is not running."""
    rtmidi = importlib.import_module("rtmidi")
    jack.sweep()
    try:
        with quiet():
            return rtmidi.MidiIn(getattr(rtmidi, f"API_{system}"), name, _QUEUE)
    except (rtmidi.RtMidiError, AttributeError):
        return None


def working() -> dict[str, Any]:
    """A client of each system that runs, to ask for its inputs."""
    clients = {system: client(system, f"{OWN_NAME} finder") for system in candidates()}
    if not any(clients.values()):
        raise VaparError(
            "no MIDI system is running; on Linux load the ALSA sequencer (`modprobe snd-seq`), "
            "or install and start JACK"
        )
    return {system: found for system, found in clients.items() if found}


def input_names() -> list[str]:
    return [name for found in working().values() for name in inputs(found)]


def inputs(finder: Any) -> list[str]:
    """Their names, in RtMidi's order. Twins are numbered, since macOS gives them one name.

    On Windows RtMidi adds each one's place in the list, which moves when another is unplugged.
    """
    names, seen = [], collections.Counter[str]()
    for place, given in enumerate(finder.get_ports(None)):
        name = (given or b"").decode(errors="replace")
        name = name.removesuffix(f" {place}") if IS_WINDOWS else name
        seen[name] += 1
        names.append(f"{name} #{seen[name]}" if name and seen[name] > 1 else name)
    return names


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """ALSA and JACK print their failures themselves, many lines each."""
    saved = os.dup(2)
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
