"""The only module that uses sounddevice, which cannot be imported on a machine without PortAudio.

Only the main thread may call it.
"""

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

_CLOSE_TIMEOUT_S = 3.0
_JACK, _WASAPI = "JACK Audio Connection Kit", "Windows WASAPI"
_abandoned_libraries: list[Any] = []  # loaded copies of PortAudio that must never be terminated


class Device(NamedTuple):
    """An audio device, as either an input or an output."""

    number: int  # PortAudio's index
    name: str
    host: str  # the host API, such as JACK, ALSA or Core Audio
    channels: int  # in the direction for which the device was listed
    rate_hz: int  # its default sample rate
    is_default: bool

    def __str__(self) -> str:
        return f"{self.name} ({self.host})"


class Input(NamedTuple):
    """One channel of an input device."""

    device: Device
    channel: int  # counted from 1


def _import_sounddevice() -> Any:
    """Return the sounddevice module. If PortAudio uses JACK, watch for the server's death."""
    jack.release_dead_clients()
    try:
        sounddevice = importlib.import_module("sounddevice")
    except Exception as error:  # The module's own error class is out of reach when it fails.
        raise VaparError(
            f"PortAudio cannot be loaded ({error}); install it: "
            "`apt install libportaudio2` on Debian and Ubuntu, `dnf install portaudio` on Fedora"
        ) from error
    if sounddevice._initialized and sounddevice._lib not in _abandoned_libraries:
        hosts = [host["name"] for host in sounddevice.query_hostapis()]
        if _JACK in hosts:
            jack.on_server_death(_abandon_library)
    return sounddevice


def _abandon_library() -> None:
    """Make sure that the loaded copy of PortAudio is never terminated, even when Python exits.

    Once its JACK server has died or a stream has hung, terminating it would abort the process.
    """
    sounddevice = importlib.import_module("sounddevice")
    if sounddevice._initialized and sounddevice._lib not in _abandoned_libraries:
        _abandoned_libraries.append(sounddevice._lib)
        atexit.unregister(sounddevice._exit_handler)


def shut_down() -> None:
    """Terminate PortAudio, or replace an abandoned copy of it. Close every stream first."""
    sounddevice = _import_sounddevice()
    if sounddevice._lib in _abandoned_libraries:
        sounddevice._lib, sounddevice._initialized = _load_fresh_copy(sounddevice), 0
        atexit.register(sounddevice._exit_handler)
    elif sounddevice._initialized:
        sounddevice._terminate()


def start_up() -> None:
    """Initialise PortAudio after `shut_down`. It scans for devices only when it starts."""
    sounddevice = _import_sounddevice()
    try:
        sounddevice._initialize()
    except sounddevice.PortAudioError as error:
        raise VaparError(f"PortAudio cannot start ({error.args[0]})") from error


def _load_fresh_copy(sounddevice: Any) -> Any:
    """Load and return a temporary copy of PortAudio's file, which has none of the old state."""
    path = sounddevice._libname
    if not os.path.isabs(path):
        address = sounddevice._ffi.cast("intptr_t", sounddevice._lib.Pa_GetVersion)
        dl_info = (ctypes.c_char_p * 4)()  # The first field of a Dl_info is the library's path.
        ctypes.CDLL(None).dladdr(ctypes.c_void_p(int(address)), dl_info)
        path = sounddevice._libname = os.fsdecode(dl_info[0] or path)
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            return sounddevice._ffi.dlopen(shutil.copy(path, folder))
    except OSError as error:
        raise VaparError(f"PortAudio cannot be loaded again ({error}); start again") from error


def devices(direction: str = "output") -> list[Device]:
    """Return the devices that have channels in this direction, "input" or "output"."""
    sounddevice, channels_key = _import_sounddevice(), f"max_{direction}_channels"
    infos = [info for info in sounddevice.query_devices() if info[channels_key]]
    hosts = [sounddevice.query_hostapis(info["hostapi"]) for info in infos]
    # WASAPI's default is preferred, because Windows's default host API, MME, has the most latency.
    wasapi = [host[f"default_{direction}_device"] for host in hosts if host["name"] == _WASAPI]
    return [
        Device(
            info["index"],
            info["name"],
            host["name"],
            info[channels_key],
            round(info["default_samplerate"]),
            info["index"] == (wasapi[0] if wasapi else sounddevice.default.device[direction]),
        )
        for info, host in zip(infos, hosts, strict=True)
    ]


def supports_rate(device: Device, rate_hz: int) -> bool:
    """Return whether a device can play stereo at this sample rate."""
    sounddevice = _import_sounddevice()
    try:
        sounddevice.check_output_settings(device.number, 2, "float32", samplerate=rate_hz)
    except sounddevice.PortAudioError:
        return False
    return True


class Stream:
    """A running PortAudio stream, which is safe to close even if its device has gone."""

    def __init__(self, stream: Any, host: str) -> None:
        self._stream, self._host = stream, host

    def close(self) -> None:
        """Close the stream, or abandon the library if that hangs.

        On a device that has gone, PortAudio may never return, either here or when Python exits.
        """
        if _import_sounddevice()._lib in _abandoned_libraries and self._host == _JACK:
            return
        closer = threading.Thread(target=self._stream.close, name="closer", daemon=True)
        closer.start()
        closer.join(_CLOSE_TIMEOUT_S)
        if closer.is_alive():
            _abandon_library()


def start_stream(
    device: Device | None,
    source: Input | None,
    rate_hz: int,
    block_frames: int,
    callback_address: int,
    user_data: int,
    output_channels: int = 2,
) -> Stream:
    """Start a stream that calls a C function, on the output `device`, the input `source` or both.

    sounddevice's public streams wrap the callback in Python, where it would wait for the GIL. The
    private class that is used here does not; python-rtmixer relies on it too.
    """
    sounddevice = _import_sounddevice()
    endpoints = [(source.device, source.channel)] if source else []
    endpoints += [(device, output_channels)] if device else []
    numbers = [endpoint.number for endpoint, _ in endpoints]
    channels = [count for _, count in endpoints]
    main_device, is_duplex = endpoints[-1][0], len(endpoints) == 2
    try:
        stream = sounddevice._StreamBase(
            "duplex" if is_duplex else "output" if device else "input",
            samplerate=rate_hz,
            blocksize=block_frames,
            device=numbers if is_duplex else numbers[0],
            channels=channels if is_duplex else channels[0],
            dtype="float32",
            latency="low",
            callback=sounddevice._ffi.cast("PaStreamCallback*", callback_address),
            userdata=sounddevice._ffi.cast("void*", user_data),
            wrap_callback=None,
        )
        try:
            stream.start()
        except sounddevice.PortAudioError:
            stream.close()
            raise
    except sounddevice.PortAudioError as error:
        verb = "play" if device else "listen"
        raise VaparError(
            f"cannot {verb} on {main_device.name!r} ({error.args[0]}); close what else uses it, "
            "or choose another from `vapar devices`"
        ) from error
    return Stream(stream, main_device.host)
