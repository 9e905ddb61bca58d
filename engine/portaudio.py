"""All use of sounddevice, which is missing or useless on a machine without PortAudio."""

import atexit
import importlib
import threading
from types import ModuleType
from typing import Any, NamedTuple

from ..models.errors import VaparError

_CLOSING_S = 3.0


class Device(NamedTuple):
    number: int
    name: str
    host: str  # such as JACK, ALSA or Core Audio
    channels: int  # in the direction that was asked for
    rate_hz: int
    is_default: bool

    def __str__(self) -> str:
        return f"{self.name} ({self.host})"


class Input(NamedTuple):
    device: Device
    channel: int  # from 1


def _library() -> ModuleType:
    try:
        return importlib.import_module("sounddevice")
    except Exception as error:  # its own error class cannot be imported when it fails
        raise VaparError(
            f"PortAudio cannot be loaded ({error}); install it: "
            "`apt install libportaudio2` on Debian and Ubuntu, `dnf install portaudio` on Fedora"
        ) from error


def devices(kind: str = "output") -> list[Device]:
    """Those that can play or, of the kind "input", listen."""
    library, channels = _library(), f"max_{kind}_channels"
    return [
        Device(
            info["index"],
            info["name"],
            library.query_hostapis(info["hostapi"])["name"],
            info[channels],
            round(info["default_samplerate"]),
            info["index"] == library.default.device[kind],
        )
        for info in library.query_devices()
        if info[channels]
    ]


def takes_rate(device: Device, rate_hz: int) -> bool:
    library = _library()
    try:
        library.check_output_settings(device.number, 2, "float32", samplerate=rate_hz)
    except library.PortAudioError:
        return False
    return True


class Stream:
    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def close(self) -> None:
        """On a device that has gone, PortAudio may never return, here or when Python exits."""
        closer = threading.Thread(target=self._stream.close, name="closer", daemon=True)
        closer.start()
        closer.join(_CLOSING_S)
        if closer.is_alive():
            atexit.unregister(_library()._exit_handler)


def start_stream(
    device: Device | None,
    source: Input | None,
    rate_hz: int,
    frames: int,
    function: int,
    user_data: int,
) -> Stream:
    """Have an output, an input or both call the C function at an address, until `close`.

    sounddevice's public streams wrap the callback in Python, where it would wait for the
    interpreter's lock. This private entry does not; python-rtmixer relies on it too.
    """
    library = _library()
    ends = [(source.device, source.channel)] if source else []
    ends += [(device, 2)] if device else []
    numbers, channels = [end.number for end, _ in ends], [count for _, count in ends]
    duplex, verb = len(ends) == 2, "play" if device else "listen"
    try:
        stream = library._StreamBase(
            "duplex" if duplex else "output" if device else "input",
            samplerate=rate_hz,
            blocksize=frames,
            device=numbers if duplex else numbers[0],
            channels=channels if duplex else channels[0],
            dtype="float32",
            latency="low",
            callback=library._ffi.cast("PaStreamCallback*", function),
            userdata=library._ffi.cast("void*", user_data),
            wrap_callback=None,
        )
        try:
            stream.start()
        except library.PortAudioError:
            stream.close()
            raise
    except library.PortAudioError as error:
        raise VaparError(
            f"cannot {verb} on {ends[-1][0].name!r} ({error.args[0]}); close what else uses it, "
            "or choose another from `vapar devices`"
        ) from error
    return Stream(stream)
