"""Choosing the audio output device and its sample rate."""

from collections.abc import Callable
from typing import NamedTuple

from ...base.errors import VaparError, unknown_name_error
from . import portaudio
from .portaudio import Device

NULL = "null"  # the name of the null device, which runs the engine by a timer and makes no sound
DEFAULT_RATE_HZ = 48_000
NO_CARD_MESSAGE = "No sound card was found; connect one, or install and start JACK."
_NULL_DEVICE_MESSAGE = (
    "Running on the null device, which takes notes and records but makes no sound."
)


class Output(NamedTuple):
    """An output device, and the sample rate at which the engine runs on it."""

    device: Device | None  # None for the null device
    rate_hz: int

    @property
    def name(self) -> str:
        """The device's name, for messages to the user."""
        return str(self.device) if self.device else "the null device"


def choose_output(query: str | None, rate_hz: int | None, notify: Callable[[str], None]) -> Output:
    """Return the output whose number or name is `query`, or with no query the default output.

    Where there is no default, the null device is used. Where the device refuses `rate_hz`, its own
    rate is used. `notify` gets a message for the user in both cases.
    """
    if query is None:
        device = _default_device(notify)
    else:
        device = None if query.lower() == NULL else find_device(query, portaudio.devices(), NULL)
    if device is None:
        return Output(None, rate_hz or DEFAULT_RATE_HZ)
    if rate_hz not in (None, device.rate_hz) and not portaudio.supports_rate(device, rate_hz):
        notify(
            f"{device.name} refuses {rate_hz} Hz, so the engine runs at its {device.rate_hz} Hz."
        )
        rate_hz = None
    return Output(device, rate_hz or device.rate_hz)


def check_channels(output: Output, channels: int) -> None:
    """Raise `VaparError` if the device has fewer output channels than `channels`."""
    if output.device and output.device.channels < channels:
        raise VaparError(
            f"{output.name} has {output.device.channels} output channel(s), not {channels}; "
            "choose another --device or fewer --channels"
        )


def _default_device(notify: Callable[[str], None]) -> Device | None:
    """Return the default output device, or else the first. With none, say why and return None."""
    try:
        devices = portaudio.devices()
    except VaparError as error:
        notify(f"{error}. {_NULL_DEVICE_MESSAGE}")
        return None
    if not devices:
        notify(f"{NO_CARD_MESSAGE} {_NULL_DEVICE_MESSAGE}")
        return None
    return max(devices, key=lambda device: device.is_default)


def find_device(query: str, devices: list[Device], *extra_suggestions: str) -> Device:
    """Return the one device that `query` matches, or raise `VaparError`.

    A device's number or whole name matches first. Failing that, each word of the query must be in
    its name or its host API's. The error for an unknown name may suggest `extra_suggestions` too.
    """
    words = query.lower().split()
    exact = [d for d in devices if query.lower() in (str(d.number), d.name.lower())]
    partial = [d for d in devices if all(word in f"{d.name} {d.host}".lower() for word in words)]
    matches = exact or ([] if query.isdigit() else partial)
    if not matches:
        names = [*extra_suggestions, *(device.name for device in devices)]
        raise unknown_name_error("device", query, names, "`vapar devices` lists them")
    if len(matches) > 1:
        choices = ", ".join(f"{d.number} is {d.name} ({d.host})" for d in matches)
        raise VaparError(f"several devices match {query!r}; give a number: {choices}")
    return matches[0]
