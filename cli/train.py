"""Learn an instrument from recordings."""

import argparse
import dataclasses
import importlib.util
from pathlib import Path

from ..models import model_file
from ..models.analysis.timing import FRAME_RATE_HZ
from ..models.errors import VaparError
from ..models.files import check_writable
from . import console, options

_STEPS = 12_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    what = "sound files, or folders of them: one instrument, one note at a time"
    add("audio", nargs="+", type=Path, metavar="AUDIO", help=what)
    options.add_output(parser, "MODEL", "the .vapar file to write")
    what = f"training steps for each network (default: {_STEPS})"
    add("--steps", type=options.whole(1, 10_000_000), default=_STEPS, metavar="N", help=what)
    what = "the share of notes kept back to measure the error on (default: 0.1)"
    add("--hold-out", type=options.number(0, 0.5), default=0.1, metavar="SHARE", help=what)
    add("--credits", default="", metavar="TEXT", help="whom to credit for the recordings")
    options.add_seed(parser)


def run(chosen: argparse.Namespace) -> None:
    if not all(importlib.util.find_spec(name) for name in ("torch", "joblib")):
        raise VaparError('training needs torch; in Vapar\'s folder, run `pip install ".[train]"`')
    from ..models.training import corpus

    check_writable(chosen.output)
    paths = corpus.find_files(chosen.audio)
    if chosen.output.suffix.lower() != model_file.SUFFIX:
        options.check_apart(chosen.output, paths)
    recordings = []
    with console.progress("Analysing", len(paths)) as advance:
        for recording in corpus.analyse_files(paths):
            if recording.notes:
                recordings.append(recording)
            else:
                console.tell(f"Skipped {recording.path}: {recording.skipped_because}")
            advance(1)
    if not recordings:
        raise VaparError("found nothing to train on; give recordings of pitched notes")

    from ..models.training import trainer

    kept, held_out = trainer.split(recordings, chosen.hold_out)
    seconds = sum(len(note.examples.pitch) for note in kept) / FRAME_RATE_HZ
    print(f"Training on {_notes(len(kept))}, {seconds:.0f} s of sound", flush=True)
    with console.progress("Training", 2 * chosen.steps) as advance:
        model = trainer.train(kept, chosen.steps, chosen.seed, lambda: advance(1))
    names = tuple(note.name for note in held_out)
    credits = chosen.credits.encode(errors="replace").decode()
    model_file.save(dataclasses.replace(model, credits=credits, held_out=names), chosen.output)
    if held_out:
        errors = trainer.errors(model, held_out)
        print(
            f"Error on {_notes(len(held_out))}, held out: harmonics {errors.harmonic_db:.2f} dB, "
            f"noise {errors.noise_db:.2f} dB"
        )
    else:
        print("No notes were held out, so no error was measured")
    lowest, highest = model.pitch_range
    print(f"Wrote {chosen.output}, learned from MIDI notes {lowest:.0f} to {highest:.0f}")


def _notes(count: int) -> str:
    return f"{count} note" + "s" * (count != 1)
