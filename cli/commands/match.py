"""Find an FM patch that imitates a recorded note."""

import argparse
from pathlib import Path

import numpy as np

from ...base import atomic_file, audio
from ...base.errors import VaparError
from ...engine.offline import match as offline_match
from ...models.analysis.timing import RATE_HZ
from ...models.matching import distances, match, note, time_limit, weights
from ...patches import saving
from ...patches.values import NOTE_NAMES
from .. import console, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `vapar match`."""
    add = parser.add_argument
    add("input", type=Path, metavar="IN", help="a recording, whose first note is taken")
    options.add_output(parser, "PATCH.yaml", "the patch to write")
    help_text = (
        "how long to search, on all cores; 0 gives the networks' guess (default: %(default)g)"
    )
    seconds = options.number_in(0, time_limit.MAX_S)
    add("--seconds", type=seconds, default=time_limit.DEFAULT_S, metavar="S", help=help_text)
    add("--imitation", type=Path, metavar="F", help="also write the patch's note to a sound file")
    add("--plot", type=Path, metavar="F.png", help="also draw both spectrograms")
    help_text = (
        "the search's random seed; the result also depends on the machine's speed (default: 0)"
    )
    add("--seed", type=options.integer_in(0, 2**53), default=0, metavar="N", help=help_text)


def run(args: argparse.Namespace) -> None:
    """Search for the patch, save it, and print how far its note is from the recording."""
    _check_outputs(args)
    _describe_note(recorded := note.read(args.input))
    with console.progress("Searching", round(args.seconds) or 1) as advance:
        param_vector = match.find_patch(recorded, weights.load(), args.seconds, args.seed, advance)
    description = f"Matched to {args.input.name}".encode(errors="replace").decode()
    patch = offline_match.build_patch(recorded, param_vector, description)
    saving.save_patch(args.output, patch, patch.values)
    print(f"Wrote {args.output}", flush=True)

    imitation = offline_match.render_imitation(patch, recorded)
    distance = distances.measure(recorded.sound, imitation, RATE_HZ)
    print(
        f"Distances: FFT {distance.fft:.1f}, STFT {distance.stft:.0f}, "
        f"log-mel {distance.log_mel:.0f}, envelope {distance.envelope:.4f}"
    )
    if args.imitation:
        with audio.open_writer(args.imitation, RATE_HZ, 1) as writer:
            writer.write(imitation / max(np.abs(imitation).max(), 1))
    if args.plot:
        from ...models.matching import plot  # matplotlib is slow to import.

        with atomic_file.atomic_write(args.plot) as draft:
            plot.comparison_figure(recorded.sound, imitation).savefig(draft, format="png")


def _check_outputs(args: argparse.Namespace) -> None:
    """Raise `VaparError` if an output cannot be written, before the long search starts."""
    saving.check_output(args.output)
    for output in filter(None, (args.output, args.imitation, args.plot)):
        atomic_file.check_writable(output)
        options.check_not_an_input(output, [args.input])
    if args.imitation:
        audio.check_output(args.imitation)
    if args.plot and args.plot.suffix.lower() != ".png":
        raise VaparError(f"cannot write {args.plot}: end its name with .png")


def _describe_note(recorded: note.RecordedNote) -> None:
    """Print the note's pitch, and where the note lies if the recording holds more than it."""
    octave, degree = divmod(round(recorded.pitch), 12)
    print(f"Pitch: {NOTE_NAMES[degree]}{octave - 1}, MIDI {recorded.pitch:.2f}")
    if not recorded.is_pitched:
        print("The sound has no clear pitch, so that is a guess")
    if not recorded.is_only_note or recorded.start_s > 1:
        end_s = recorded.start_s + recorded.seconds
        print(f"Matching the first note, from {recorded.start_s:.2f} to {end_s:.2f} s")
