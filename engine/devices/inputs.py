"""Choosing the microphone."""

from ...base.errors import VaparError
from . import outputs, portaudio
from .outputs import Output
from .portaudio import Input

NO_INPUT_MESSAGE = "no input device was found"
_REHEARSE = "or rehearse against a recording with --input FILE"


def choose_input(wanted: str | None, channel: int, output: Output) -> Input:
    """The device with this number or name, or else the output device, or else the default one."""
    try:
        devices = portaudio.devices("input")
    except VaparError as error:
        raise VaparError(f"{NO_INPUT_MESSAGE}: {error}; {_REHEARSE}") from error
    if not devices:
        raise VaparError(f"{NO_INPUT_MESSAGE}; connect a microphone, {_REHEARSE}")
    if wanted is None:
        device = max(devices, key=lambda d: (is_duplex(Input(d, 1), output), d.is_default))
    else:
        device = outputs.named(wanted, devices)
    if channel > device.channels:
        raise VaparError(
            f"{device} has {device.channels} input channel(s), so no channel {channel}; "
            "choose another --input-channel or --input-device"
        )
    return Input(device, channel)


def is_duplex(source: Input, output: Output) -> bool:
    return output.device is not None and output.device.number == source.device.number


def input_rate_hz(source: Input, output: Output) -> int:
    return output.rate_hz if is_duplex(source, output) else source.device.rate_hz
