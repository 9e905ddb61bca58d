"""Choosing the audio input device."""

from ...base.errors import VaparError
from . import outputs, portaudio
from .outputs import Output
from .portaudio import Input

NO_INPUT_MESSAGE = "no input device was found"
_INPUT_FILE_HINT = "or rehearse against a recording with --input FILE"


def choose_input(query: str | None, channel: int, output: Output) -> Input:
    """Return a channel, counted from 1, of the input device whose number or name is `query`.

    With no query, the output device is preferred if it has inputs, and then the default device.
    """
    try:
        devices = portaudio.devices("input")
    except VaparError as error:
        raise VaparError(f"{NO_INPUT_MESSAGE}: {error}; {_INPUT_FILE_HINT}") from error
    if not devices:
        raise VaparError(f"{NO_INPUT_MESSAGE}; connect a microphone, {_INPUT_FILE_HINT}")
    if query is None:
        device = max(devices, key=lambda d: (is_duplex(Input(d, 1), output), d.is_default))
    else:
        device = outputs.find_device(query, devices)
    if channel > device.channels:
        raise VaparError(
            f"{device} has {device.channels} input channel(s), so no channel {channel}; "
            "choose another --input-channel or --input-device"
        )
    return Input(device, channel)


def is_duplex(source: Input, output: Output) -> bool:
    """Return whether the input and the output are one device, and so can share a stream."""
    return output.device is not None and output.device.number == source.device.number


def input_rate_hz(source: Input, output: Output) -> int:
    """Return the input's sample rate: the output's in a duplex stream, or else its device's."""
    return output.rate_hz if is_duplex(source, output) else source.device.rate_hz
