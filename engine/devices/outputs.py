"""Choosing where the sound goes."""

from collections.abc import Callable
from typing import NamedTuple

from ...base.errors import VaparError, unknown_name_error
from . import portaudio
from .portaudio import Device

NULL = "null"
DEFAULT_RATE_HZ = 48_000
NO_CARD_MESSAGE = "No sound card was found; connect one, or install and start JACK."
_ON_NULL = "Running on the null device, which takes notes and records but makes no sound."


class Output(NamedTuple):
    device: Device | None  # None is the null device
    rate_hz: int

    @property
    def name(self) -> str:
        return str(self.device) if self.device else "the null device"


def choose_output(wanted: str | None, rate_hz: int | None, tell: Callable[[str], None]) -> Output:
    """The device with this number or name, or else the default one, or else the null device."""
    if wanted is None:
        device = _default(tell)
    else:
        device = None if wanted.lower() == NULL else named(wanted, portaudio.devices(), NULL)
    if device is None:
        return Output(None, rate_hz or DEFAULT_RATE_HZ)
    if rate_hz not in (None, device.rate_hz) and not portaudio.takes_rate(device, rate_hz):
        tell(f"{device.name} refuses {rate_hz} Hz, so the engine runs at its {device.rate_hz} Hz.")
        rate_hz = None
    return Output(device, rate_hz or device.rate_hz)


def check_channels(output: Output, channels: int) -> None:
    if output.device and output.device.channels < channels:
        raise VaparError(
            f"{output.name} has {output.device.channels} output channel(s), not {channels}; "
            "choose another --device or fewer --channels"
        )


def _default(tell: Callable[[str], None]) -> Device | None:
    try:
        devices = portaudio.devices()
    except VaparError as error:
        tell(f"{error}. {_ON_NULL}")
        return None
    if not devices:
        tell(f"{NO_CARD_MESSAGE} {_ON_NULL}")
        return None
    return max(devices, key=lambda device: device.is_default)


def named(wanted: str, devices: list[Device], *other_names: str) -> Device:
    words = wanted.lower().split()
    exact = [d for d in devices if wanted.lower() in (str(d.number), d.name.lower())]
    partial = [d for d in devices if all(word in f"{d.name} {d.host}".lower() for word in words)]
    found = exact or ([] if wanted.isdigit() else partial)
    if not found:
        names = [*other_names, *(device.name for device in devices)]
        raise unknown_name_error("device", wanted, names, "`vapar devices` lists them")
    if len(found) > 1:
        choices = ", ".join(f"{d.number} is {d.name} ({d.host})" for d in found)
        raise VaparError(f"several devices match {wanted!r}; give a number: {choices}")
    return found[0]
