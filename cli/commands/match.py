"""Find an FM patch that imitates a recorded note."""

import argparse
from pathlib import Path

import numpy as np

from ...base import atomic_file, audio
from ...base.errors import VaparError
from ...engine.offline import match as imitation
from ...models.analysis.timing import RATE_HZ
from ...models.matching import distances, match, note, time_limit, weights
from ...patches import saving
from ...patches.values import NOTE_NAMES
from .. import console, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="IN", help="a recording, whose first note is taken")
    options.add_output(parser, "PATCH.yaml", "the patch to write")
    what = "how long to search, on all cores; 0 gives the networks' guess (default: %(default)g)"
    seconds = options.number(0, time_limit.MAX_S)
    add("--seconds", type=seconds, default=time_limit.DEFAULT_S, metavar="S", help=what)
    add("--imitation", type=Path, metavar="F", help="also write the patch's note to a sound file")
    add("--plot", type=Path, metavar="F.png", help="also draw both spectrograms")
    what = "starts the search, whose result also depends on the machine's speed (default: 0)"
    add("--seed", type=options.whole(0, 2**53), default=0, metavar="N", help=what)


def run(chosen: argparse.Namespace) -> None:
    _check_outputs(chosen)
    _describe(heard := note.read(chosen.input))
    with console.progress("Searching", round(chosen.seconds) or 1) as advance:
        found = match.find_patch(heard, weights.load(), chosen.seconds, chosen.seed, advance)
    about = f"Matched to {chosen.input.name}".encode(errors="replace").decode()
    patch = imitation.build_patch(heard, found, about)
    saving.save_patch(chosen.output, patch, patch.values)
    print(f"Wrote {chosen.output}", flush=True)

    made = imitation.render_imitation(patch, heard)
    apart = distances.measure(heard.sound, made, RATE_HZ)
    print(
        f"Distances: FFT {apart.fft:.1f}, STFT {apart.stft:.0f}, log-mel {apart.log_mel:.0f}, "
        f"envelope {apart.envelope:.4f}"
    )
    if chosen.imitation:
        with audio.open_writer(chosen.imitation, RATE_HZ, 1) as sound:
            sound.write(made / max(np.abs(made).max(), 1))
    if chosen.plot:
        from ...models.matching import plot  # matplotlib is slow to import

        with atomic_file.atomic_write(chosen.plot) as draft:
            plot.comparison_figure(heard.sound, made).savefig(draft, format="png")


def _check_outputs(chosen: argparse.Namespace) -> None:
    saving.check_output(chosen.output)
    for output in filter(None, (chosen.output, chosen.imitation, chosen.plot)):
        atomic_file.check_writable(output)
        options.check_apart(output, [chosen.input])
    if chosen.imitation:
        audio.check_output(chosen.imitation)
    if chosen.plot and chosen.plot.suffix.lower() != ".png":
        raise VaparError(f"cannot write {chosen.plot}: end its name with .png")


def _describe(heard: note.RecordedNote) -> None:
    octave, degree = divmod(round(heard.pitch), 12)
    print(f"Pitch: {NOTE_NAMES[degree]}{octave - 1}, MIDI {heard.pitch:.2f}")
    if not heard.is_pitched:
        print("The sound has no clear pitch, so that is a guess")
    if not heard.is_only_note or heard.start_s > 1:
        end_s = heard.start_s + heard.seconds
        print(f"Matching the first note, from {heard.start_s:.2f} to {end_s:.2f} s")
