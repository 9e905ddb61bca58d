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
from ...control.midi.receiver import MidiReceiver
from ...control.midi.router import MidiRouter
from ...engine.devices.outputs import DEFAULT_RATE_HZ
from ...engine.offline import rendering
from .. import console, engine_options, options

_LONGEST_TAIL_S = 60  # the longest release and room
_DRUMS = 9
_BATCH_FRAMES = 1 << 15


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN.mid", help="a Standard MIDI File")
    options.add_output(parser, "OUT.wav", "the sound file to write, in the format that it names")
    what = options.patch_help(f"{options.INSTRUMENT}, and the file's own program changes")
    parser.add_argument("--patch", help=what)
    options.add_voices(parser)
    options.add_sound(parser, str(DEFAULT_RATE_HZ), 1024)
    engine_options.add_arguments(parser)


def run(chosen: argparse.Namespace) -> None:
    audio.check_output(chosen.output)
    options.check_apart(chosen.output, [chosen.input])
    file, rate_hz = MidiFile(chosen.input), chosen.rate or DEFAULT_RATE_HZ
    length_s, channels = file.summary()
    if (length_s + _LONGEST_TAIL_S) * rate_hz > audio.capacity_frames(
        chosen.output, chosen.channels
    ):
        raise VaparError(
            f"{chosen.input} lasts {length_s / 3600:.1f} hours, more than {chosen.output} can "
            "hold; check the MIDI file, or write .flac"
        )
    general_midi, chosen.patch = not chosen.patch, chosen.patch or options.INSTRUMENT
    engine, desk = engine_options.make_desk(chosen, rate_hz, general_midi, live=False)
    remarks = engine_options.missing_outputs(engine)
    with (
        audio.open_writer(chosen.output, rate_hz, chosen.channels) as sound,
        console.progress("Rendering", round(length_s * rate_hz)) as advance,
        rendering.render_threads(engine, available_cores()),
    ):
        _write(rendering.render_actions(engine, cues(file, desk), chosen.block), sound, advance)
    if not channels:
        remarks.append(f"{chosen.input} holds no notes, so the result is silent.")
    if (
        _DRUMS in channels
        and not {_DRUMS - 1, _DRUMS + 1} <= channels
        and desk.parts_on_channel("", _DRUMS)
    ):
        remarks.append(
            "Channel 10 played as pitched notes. If it holds drums, add --set 10:midi_channel=off."
        )
    for remark in remarks:
        console.tell(remark)
    print(f"Wrote {chosen.output}: {sound.frames / rate_hz:.1f} s")


def _write(
    blocks: Iterable[Floats], sound: audio.SoundWriter, advance: Callable[[int], None]
) -> None:
    """Another thread encodes each batch while the next is made."""
    batch, frames = [], 0
    with ThreadPoolExecutor(1, "encoder") as encoder:
        written = encoder.submit(lambda: None)
        for block in blocks:
            batch.append(block)
            if (frames := frames + len(block)) >= _BATCH_FRAMES:
                written.result()
                written = encoder.submit(sound.write, np.concatenate(batch))
                advance(frames)
                batch, frames = [], 0
        written.result()
    if batch:
        sound.write(np.concatenate(batch))


def cues(file: MidiFile, desk: MidiRouter) -> Iterator[rendering.TimedAction]:
    receiver = MidiReceiver(desk)
    for time_s, item in file:
        if isinstance(item, TempoChange):
            yield time_s, functools.partial(desk.parts.set_tempo, *item)
        elif isinstance(item, EndOfSequence):
            yield time_s, receiver.release_notes
        else:
            yield time_s, functools.partial(receiver.handle, item, time_s)
