"""All use of sounddevice, which is missing or useless on a machine without PortAudio."""

import atexit
import ctypes
import importlib
import os
import shutil
import tempfile
import threading
from typing import Any, NamedTuple

from ...base.errors import VaparError
from . import jack

_CLOSING_S = 3.0
_JACK, _WASAPI = "JACK Audio Connection Kit", "Windows WASAPI"
_spoilt: list[Any] = []  # copies of the library that can no longer be shut down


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


def _library() -> Any:
    jack.sweep()
    try:
        library = importlib.import_module("sounddevice")
    except Exception as error:  # its own error class cannot be imported when it fails
        raise VaparError(
            f"PortAudio cannot be loaded ({error}); install it: "
            "`apt install libportaudio2` on Debian and Ubuntu, `dnf install portaudio` on Fedora"
        ) from error
    if library._initialized and library._lib not in _spoilt:
        hosts = [host["name"] for host in library.query_hostapis()]
        if _JACK in hosts:
            jack.watch(_spoil)
    return library


def _spoil() -> None:
    """Once its JACK server has died or a stream has hung, shutting PortAudio down would abort."""
    library = importlib.import_module("sounddevice")
    if library._initialized and library._lib not in _spoilt:
        _spoilt.append(library._lib)
        atexit.unregister(library._exit_handler)


def shut_down() -> None:
    """PortAudio finds its devices only when it starts. Close every stream first."""
    library = _library()
    if library._lib in _spoilt:
        library._lib, library._initialized = _fresh_copy(library), 0
        atexit.register(library._exit_handler)
    elif library._initialized:
        library._terminate()


def start_up() -> None:
    library = _library()
    try:
        library._initialize()
    except library.PortAudioError as error:
        raise VaparError(f"PortAudio cannot start ({error.args[0]})") from error


def _fresh_copy(library: Any) -> Any:
    """Under another name it is another library, with none of the old one's state."""
    path = library._libname
    if not os.path.isabs(path):
        function = library._ffi.cast("intptr_t", library._lib.Pa_GetVersion)
        found = (ctypes.c_char_p * 4)()  # a Dl_info, which starts with the file's name
        ctypes.CDLL(None).dladdr(ctypes.c_void_p(int(function)), found)
        path = library._libname = os.fsdecode(found[0] or path)
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            return library._ffi.dlopen(shutil.copy(path, folder))
    except OSError as error:
        raise VaparError(f"PortAudio cannot be loaded again ({error}); start again") from error


def devices(kind: str = "output") -> list[Device]:
    """Those that can play or, of the kind "input", listen."""
    library, channels = _library(), f"max_{kind}_channels"
    found = [info for info in library.query_devices() if info[channels]]
    hosts = [library.query_hostapis(info["hostapi"]) for info in found]
    # Windows's default host is MME, which has the longest delay of them all.
    quick = [host[f"default_{kind}_device"] for host in hosts if host["name"] == _WASAPI]
    return [
        Device(
            info["index"],
            info["name"],
            host["name"],
            info[channels],
            round(info["default_samplerate"]),
            info["index"] == (quick[0] if quick else library.default.device[kind]),
        )
        for info, host in zip(found, hosts, strict=True)
    ]


def takes_rate(device: Device, rate_hz: int) -> bool:
    library = _library()
    try:
        library.check_output_settings(device.number, 2, "float32", samplerate=rate_hz)
    except library.PortAudioError:
        return False
    return True


class Stream:
    def __init__(self, stream: Any, host: str) -> None:
        self._stream, self._host = stream, host

    def close(self) -> None:
        """On a device that has gone, PortAudio may never return, here or when Python exits."""
        if _library()._lib in _spoilt and self._host == _JACK:
            return
        closer = threading.Thread(target=self._stream.close, name="closer", daemon=True)
        closer.start()
        closer.join(_CLOSING_S)
        if closer.is_alive():
            _spoil()


def start_stream(
    device: Device | None,
    source: Input | None,
    rate_hz: int,
    frames: int,
    function: int,
    user_data: int,
    outputs: int = 2,
) -> Stream:
    """Have an output, an input or both call the C function at an address, until `close`.

    sounddevice's public streams wrap the callback in Python, where it would wait for the
    interpreter's lock. This private entry does not; python-rtmixer relies on it too.
    """
    library = _library()
    ends = [(source.device, source.channel)] if source else []
    ends += [(device, outputs)] if device else []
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
    return Stream(stream, ends[-1][0].host)
