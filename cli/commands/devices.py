"""List the sound outputs, sound inputs and MIDI inputs."""

import argparse

from ...base.errors import VaparError
from ...control.midi import backends, ports
from ...engine.devices import inputs, outputs, portaudio


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add nothing, because `vapar devices` has no arguments."""


def run(args: argparse.Namespace) -> None:
    """Print the devices, each under the option that selects it."""
    print("Sound outputs, for --device:")
    _print_sound_devices("output", outputs.NO_CARD_MESSAGE)
    print(f"  {outputs.NULL:<8} makes no sound, but takes notes and records")
    print("Sound inputs, for --input-device:")
    _print_sound_devices("input", f"{inputs.NO_INPUT_MESSAGE.capitalize()}.")
    print("MIDI inputs, for --midi:")
    try:
        for name in backends.input_names():
            print(f"  {name}")
        if not backends.IS_WINDOWS:
            print(f"  {ports.VIRTUAL:<8} a new port, for other programs to connect to")
    except VaparError as error:
        print(f"  {error}")


def _print_sound_devices(direction: str, empty_message: str) -> None:
    """Print the "input" or the "output" devices, or else a message that says why there are none."""
    try:
        devices = portaudio.devices(direction)
    except VaparError as error:
        devices, empty_message = [], str(error)
    for device in devices:
        print(
            f"  {device.number:<8} {device}, {device.channels} channels, "
            f"{device.rate_hz} Hz{', the default' if device.is_default else ''}"
        )
    if not devices:
        print(f"  {empty_message}")
