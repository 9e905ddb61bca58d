"""Time a pedalled piano piece of 128 sounding notes, beside FluidSynth in alternating rounds.

On Debian: `apt install fluidsynth timgm6mb-soundfont`. Without those, only Vapar is timed.
"""

import argparse
import io
import os
import shutil
import time

import mido
import numpy as np

from harness import other_synthesizers
from harness.throughput import BLOCK, RATE_HZ
from vapar.engine import Engine
from vapar.engine.engine import commands_of

SECONDS, NOTES, CHORD_NOTES = 20, 128, 10
BLOCK_S = BLOCK / RATE_HZ
CHORD_BLOCKS, HELD_BLOCKS = 94, 60  # There are four chords a second.
PEDAL_CHORDS = 40  # The pedal is changed after so many.
# Each control is swept through one more run. Its decoding is timed too, though a thread of its own
# does that when a device plays.
SWEEPS = {"bend": (-0.2, 0.2), "slide": (0.1, 0.9)}


def piece() -> dict[int, list[mido.Message]]:
    """Return the messages of each block that has any: chords from all over the keyboard."""
    rng, messages = np.random.default_rng(0), {}
    for chord, block in enumerate(range(0, round(SECONDS / BLOCK_S), CHORD_BLOCKS)):
        keys = rng.choice(np.arange(21, 109), CHORD_NOTES, replace=False).tolist()
        messages[block] = [
            mido.Message("note_on", note=key, velocity=int(rng.integers(50, 115))) for key in keys
        ]
        messages[block + HELD_BLOCKS] = [mido.Message("note_off", note=key) for key in keys]
        if chord % PEDAL_CHORDS == 0:
            messages[block].append(mido.Message("control_change", control=64, value=0))
            messages[block + 40] = [mido.Message("control_change", control=64, value=127)]
    return messages


def midi_file(messages: dict[int, list[mido.Message]], seconds: float) -> bytes:
    """Return the start of the piece as a MIDI file, with one tick for each block."""
    track = [mido.MetaMessage("set_tempo", tempo=round(1e6 * BLOCK_S * 375))]
    last, end = 0, round(seconds / BLOCK_S)
    for block in sorted(block for block in messages if block < end):
        for message in messages[block]:
            track.append(message.copy(time=block - last))
            last = block
    track.append(mido.Message("control_change", control=120, time=end - last))
    file = io.BytesIO()
    mido.MidiFile(tracks=[mido.MidiTrack(track)], ticks_per_beat=375).save(file=file)
    return file.getvalue()


def play(patch: str, messages: dict[int, list[mido.Message]], sweep: str = "") -> np.ndarray:
    """Return a row for each block: its CPU time in seconds, and the notes that sound."""
    engine, rows = Engine(patch), np.zeros((round(SECONDS / BLOCK_S), 2))
    commands_of(engine).prefault_memory()  # as when a device plays
    for block, row in enumerate(rows):
        for message in messages.get(block, ()):
            if message.type == "control_change":
                engine.set("pedal", message.value / 127)
            else:
                engine.note_on(message.note, message.velocity * (message.type == "note_on"))
        if sweep:
            engine.set(sweep, float(np.interp(np.sin(block / 50), (-1, 1), SWEEPS[sweep])))
        start_s = time.thread_time()
        engine.render(BLOCK)
        row[:] = time.thread_time() - start_s, engine.status()["voices"]
    return rows


def report_blocks(title: str, rounds: np.ndarray) -> None:
    """Print the blocks' loads. Each counts with its least time, which leaves out stalls."""
    loads, voices = 100 * rounds[:, :, 0].min(axis=0) / BLOCK_S, rounds[0, :, 1]
    is_full = voices >= min(NOTES, voices.max())
    print(
        f"{title}: {loads[is_full].mean():.1f}% of a block with {voices[is_full].mean():.0f} notes "
        f"({is_full.mean():.0%} of the piece), {loads[::CHORD_BLOCKS].mean():.1f}% where "
        f"{CHORD_NOTES} notes start, and {loads.max():.1f}% at most"
    )


def main() -> None:
    """Print the share of a block that the piece takes, and its CPU time beside FluidSynth's."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("patch", nargs="?", default="piano", help="a patch or a model file")
    parser.add_argument("--rounds", type=int, default=5)
    options, messages = parser.parse_args(), piece()
    has_fluidsynth = shutil.which("fluidsynth") and os.path.isfile(other_synthesizers.SOUND_FONT)
    rounds, fluidsynth_s = [], []
    for _ in range(options.rounds):
        rounds.append(play(options.patch, messages))
        if has_fluidsynth:
            whole_s, start_up_s = (
                other_synthesizers.fluidsynth_file_s(midi_file(messages, seconds))
                for seconds in (SECONDS, 0)
            )
            fluidsynth_s.append(whole_s - start_up_s)
    report_blocks("The piece", np.array(rounds))
    for sweep in SWEEPS:
        swept = [play(options.patch, messages, sweep) for _ in range(min(options.rounds, 2))]
        report_blocks(f"While `{sweep}` moves", np.array(swept))
    vapar_s = np.array(rounds)[:, :, 0].sum(axis=1)
    notes = rounds[0][:, 1].mean()
    print(f"Vapar: {np.median(vapar_s):.2f} CPU-seconds for {SECONDS} s, with {notes:.0f} notes")
    if has_fluidsynth:
        ratios = vapar_s / fluidsynth_s
        print(
            f"FluidSynth: {np.median(fluidsynth_s):.2f}, with its effects off. Vapar takes "
            f"{np.median(ratios):.2f} times that ({ratios.min():.2f} to {ratios.max():.2f})."
        )
    else:
        print(f"FluidSynth was not timed: it needs the program and {other_synthesizers.SOUND_FONT}")


if __name__ == "__main__":
    main()
