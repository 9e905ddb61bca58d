"""Render a MIDI file to a sound file."""

import argparse
import functools
from pathlib import Path

from ..control import midi, midi_file
from ..engine import offline
from ..engine.outputs import DEFAULT_RATE_HZ
from ..models import audio
from ..models.errors import VaparError
from . import console, options

_LONGEST_TAIL_S = 60  # the longest release and room


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN.mid", help="a Standard MIDI File")
    options.add_output(parser, "OUT.wav", "the sound file to write: 24 bits, stereo")
    parser.add_argument(
        "--patch", default=options.INSTRUMENT, help=options.patch_help(options.INSTRUMENT)
    )
    options.add_voices(parser)
    options.add_sound(parser, str(DEFAULT_RATE_HZ), 1024)


def run(chosen: argparse.Namespace) -> None:
    audio.check_output(chosen.output)
    options.check_apart(chosen.output, [chosen.input])
    timed = midi_file.read(chosen.input)
    rate_hz, length_s = chosen.rate or DEFAULT_RATE_HZ, timed[-1][0]
    if (length_s + _LONGEST_TAIL_S) * rate_hz > audio.capacity_frames(chosen.output, 2):
        raise VaparError(
            f"{chosen.input} lasts {length_s / 3600:.1f} hours, more than {chosen.output} can "
            "hold; check the MIDI file, or write .flac"
        )
    engine = options.make_engine(chosen, rate_hz)
    cues = ((time_s, functools.partial(midi.handle, engine, message)) for time_s, message in timed)
    with (
        audio.writing(chosen.output, rate_hz, 2) as sound,
        console.progress("Rendering", round(length_s * rate_hz)) as advance,
    ):
        for block in offline.perform(engine, cues, chosen.block):
            sound.write(block)
            advance(len(block))
        length_s = sound.frames / rate_hz
    if not any(message.type == "note_on" and message.velocity for _, message in timed):
        console.tell(f"{chosen.input} holds no notes, so the result is silent.")
    print(f"Wrote {chosen.output}: {length_s:.1f} s")
