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
    channels: int
    rate_hz: int
    is_default: bool


def _library() -> ModuleType:
    try:
        return importlib.import_module("sounddevice")
    except Exception as error:  # its own error class cannot be imported when it fails
        raise VaparError(
            f"PortAudio cannot be loaded ({error}); install it: "
            "`apt install libportaudio2` on Debian and Ubuntu, `dnf install portaudio` on Fedora"
        ) from error


def devices() -> list[Device]:
    """Those that can play."""
    library = _library()
    return [
        Device(
            info["index"],
            info["name"],
            library.query_hostapis(info["hostapi"])["name"],
            info["max_output_channels"],
            round(info["default_samplerate"]),
            info["index"] == library.default.device[1],
        )
        for info in library.query_devices()
        if info["max_output_channels"]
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
    device: Device, rate_hz: int, frames: int, function: int, user_data: int
) -> Stream:
    """Have the device call the C function at an address, until the result's `close`.

    sounddevice's public streams wrap the callback in Python, where it would wait for the
    interpreter's lock. This private entry does not; python-rtmixer relies on it too.
    """
    library = _library()
    try:
        stream = library._StreamBase(
            "output",
            samplerate=rate_hz,
            blocksize=frames,
            device=device.number,
            channels=2,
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
            f"cannot play on {device.name!r} ({error.args[0]}); close what else uses it, "
            "or choose another from `vapar devices`"
        ) from error
    return Stream(stream)
