"""Render a MIDI file to a sound file."""

import argparse
import functools
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from ...base import audio
from ...base.cpu import available_cores
from ...base.errors import VaparError
from ...base.jit import Floats
from ...control.midi.file import EndOfSequence, MidiFile, TempoChange
from ...control.midi.read_ahead import read_ahead
from ...control.midi.receiver import MidiReceiver
from ...control.midi.router import MidiRouter
from ...engine import Engine
from ...engine.devices.outputs import DEFAULT_RATE_HZ
from ...engine.offline import look_ahead, rendering
from ...patches.patch import Patch
from .. import console, engine_options, options

_MAX_TAIL_S = 60  # the longest that a release and the reverb can last together
_DRUM_CHANNEL = 9  # General MIDI's channel 10, counted from 0
_BATCH_FRAMES = 1 << 15


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `vapar render`."""
    parser.add_argument("input", type=Path, metavar="IN.mid", help="a Standard MIDI File")
    options.add_output(
        parser, "OUT.wav", "the sound file to write, in the format that its suffix names"
    )
    help_text = options.patch_help(f"{options.DEFAULT_PATCH}, and the file's own program changes")
    parser.add_argument("--patch", help=help_text)
    options.add_voices(parser)
    options.add_render_options(parser, str(DEFAULT_RATE_HZ), 1024)
    engine_options.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    """Render the MIDI file on all cores, and print any warnings about its content."""
    audio.check_output(args.output)
    options.check_not_an_input(args.output, [args.input])
    file, rate_hz = MidiFile(args.input), args.rate or DEFAULT_RATE_HZ
    length_s, midi_channels = file.summary()
    if (length_s + _MAX_TAIL_S) * rate_hz > audio.capacity_frames(args.output, args.channels):
        raise VaparError(
            f"{args.input} lasts {length_s / 3600:.1f} hours, more than {args.output} can "
            "hold; check the MIDI file, or write .flac"
        )
    general_midi, args.patch = not args.patch, args.patch or options.DEFAULT_PATCH
    engine, router = engine_options.make_engine_and_router(args, rate_hz, general_midi, live=False)
    messages = engine_options.output_channel_warnings(engine)
    with (
        audio.open_writer(args.output, rate_hz, args.channels) as writer,
        console.progress("Rendering", round(length_s * rate_hz)) as advance,
        rendering.render_threads(engine, available_cores()),
    ):
        _write_in_background(
            rendering.render_actions(engine, _timed_actions(file, engine, router), args.block),
            writer,
            advance,
        )
    if not midi_channels:
        messages.append(f"{args.input} holds no notes, so the result is silent.")
    if (
        _DRUM_CHANNEL in midi_channels
        and not {_DRUM_CHANNEL - 1, _DRUM_CHANNEL + 1} <= midi_channels
        and router.parts_on_channel("", _DRUM_CHANNEL)
    ):
        messages.append(
            "Channel 10 played as pitched notes. If it holds drums, add --set 10:midi_channel=off."
        )
    for message in messages:
        console.notify(message)
    print(f"Wrote {args.output}: {writer.frames / rate_hz:.1f} s")


def _write_in_background(
    blocks: Iterable[Floats], writer: audio.SoundWriter, advance: Callable[[int], None]
) -> None:
    """Write the blocks in batches. Another thread encodes each batch while the next is rendered."""
    batch, frames = [], 0
    with ThreadPoolExecutor(1, "encoder") as encoder:
        pending_write = encoder.submit(lambda: None)
        for block in blocks:
            batch.append(block)
            if (frames := frames + len(block)) >= _BATCH_FRAMES:
                pending_write.result()
                pending_write = encoder.submit(writer.write, np.concatenate(batch))
                advance(frames)
                batch, frames = [], 0
        pending_write.result()
    if batch:
        writer.write(np.concatenate(batch))


def _timed_actions(
    file: MidiFile, engine: Engine, router: MidiRouter
) -> Iterator[rendering.TimedAction]:
    """Yield each event of a MIDI file as its time in seconds and a function that performs it."""
    receiver = MidiReceiver(router)

    def patch_on_channel(channel: int) -> Patch | None:
        """Return the patch of the one part that plays a channel, if that part joins its notes."""
        parts = router.parts_on_channel("", channel)
        if len(parts) != 1:
            return None
        patch, values = router.parts.patches[parts[0]], router.parts.values[parts[0]]
        is_struck = look_ahead.is_struck(patch, values["articulation"])
        return patch if values["phrasing"] == "on" and not is_struck else None

    for time_s, item in read_ahead(file, patch_on_channel):
        if isinstance(item, look_ahead.PlannedNote):
            yield time_s, functools.partial(look_ahead.announce, engine, item)
        elif isinstance(item, TempoChange):
            yield time_s, functools.partial(router.parts.set_tempo, *item)
        elif isinstance(item, EndOfSequence):
            yield time_s, receiver.release_notes
        else:
            yield time_s, functools.partial(receiver.handle, item, time_s)
