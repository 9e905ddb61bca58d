"""Run the commands on every variant of file that users bring, and tabulate the outcomes.

A real note is saved in each variant. Its copy by `resynth` must have its pitch, level and length,
`fx` must keep its length and level, and `pitch`, `match` and `train` must find its pitch.
"""

import collections
import re
import tempfile
import warnings
from pathlib import Path

import numpy as np
import soundfile

from harness import commands, data, measures
from harness.formats import sound_variants, text_variants
from vapar.base import audio
from vapar.base.units import gain_to_db, midi_to_hz
from vapar.engine import VaparError
from vapar.models.training import corpus

# The three outcomes, from the best to the worst.
SAME, REFUSED, MISREAD = "as the clean file", "a message with the cause", "misread"
KEY = 69  # the pitch of the test note


def duration_and_level(path: Path) -> np.ndarray:
    """Return the seconds of a file that are within 20 dB of its loudest, and their level in dB."""
    sound, rate_hz = audio.read_mono(path)
    size = rate_hz // 50
    powers = sound[: len(sound) // size * size].reshape(-1, size).var(axis=1)
    powers = powers[powers > powers.max() / 100]
    return np.array([len(powers) / 50, 10 * np.log10(powers.mean())])


def check_sound(
    variant: sound_variants.Variant, note: np.ndarray, expected: np.ndarray, folder: Path
) -> dict[str, str]:
    """Return each command's outcome on a variant. `expected` is the clean duration and level."""
    path, out = variant.save(note, folder), folder / "out.wav"
    outcomes: dict[str, str] = {}
    expected = expected + np.array([0, gain_to_db(variant.gain)])

    def run_command(name: str, *arguments: object) -> str | None:
        """Run a command on the file, and return its output, or None if it fails.

        The outcome is set to REFUSED or MISREAD. The caller sets SAME once the result is checked.
        """
        status, printed = commands.run(name, path, *arguments)
        outcomes[name] = (
            REFUSED
            if status and variant.expected_error and variant.expected_error in printed
            else MISREAD
        )
        return None if status else printed

    for name in ("resynth", "fx"):
        if (
            run_command(name, "-o", out) is not None
            and (abs(duration_and_level(out) - expected) < [0.1, 1.5]).all()
        ):
            outcomes[name] = SAME
    if run_command("pitch", "-o", table := folder / "out.csv"):
        hz = np.loadtxt(table, delimiter=",", skiprows=1)[:, 1]
        if (hz > 0).sum() > 200 * expected[0] and abs(
            np.median(hz[hz > 0]) / midi_to_hz(KEY) - 1
        ) < 0.015:
            outcomes["pitch"] = SAME
    if printed := run_command("match", "-o", folder / "out.yaml", "--seconds", 0):
        pitch = float(re.findall(r"MIDI (\S+)", printed)[0])
        outcomes["match"] = SAME if abs(pitch - KEY) < 0.25 else MISREAD
    recording = corpus.analyse_file(path)
    keys = [round(detected.pitch) for detected in recording.notes]
    is_explained = variant.expected_error and variant.expected_error in recording.skip_reason
    return outcomes | {"train": SAME if keys == [KEY] else REFUSED if is_explained else MISREAD}


def check_text(variant: text_variants.Variant, folder: Path) -> str:
    """Return the outcome of reading a variant of a text file."""
    path, read = folder / variant.kind, text_variants.READERS[variant.kind]
    path.write_text(text_variants.CLEAN_TEXTS[variant.kind], "utf-8")
    clean = read(path)
    path.write_bytes(variant.content)
    try:
        return SAME if read(path) == clean else MISREAD
    except VaparError as error:
        return (
            REFUSED if variant.expected_error and variant.expected_error in str(error) else MISREAD
        )


def check_public_file(path: Path, folder: Path) -> str:
    """Return the outcome for a public test file, which must read as libsndfile reads it.

    A file whose header gives no length must give more than a second of sound.
    """
    status, printed = commands.run("resynth", path, "-o", folder / "out.wav")
    if status:
        return REFUSED if "bit depth" in printed else MISREAD
    with audio.open_reader(path) as source:
        samples = np.concatenate(list(source.blocks))
    if not source.frames:
        return SAME if len(samples) > source.rate_hz else MISREAD
    reference = soundfile.read(path, dtype="float32", always_2d=True)[0]
    return SAME if np.array_equal(samples, reference) else MISREAD


def check_training_folder(note: np.ndarray, folder: Path) -> str:
    """Return the outcome of training on one file of five notes, among files that are not sound."""
    (folder := folder / "notes").mkdir()
    notes = [np.append(audio.resample(note, 1, 2 ** (-n / 12)), np.zeros(20_000)) for n in range(5)]
    soundfile.write(folder / "ALL.WAV", np.concatenate(notes), measures.RATE_HZ)
    for name in ("._ALL.WAV", ".DS_Store", "Thumbs.db", "desktop.ini", "ALL.WAV.asd", "notes.txt"):
        (folder / name).write_bytes(b"\0\5\x16\7" + bytes(500))
    printed = commands.run_or_exit(
        "train", folder, "-o", folder / "m.vapar", "--steps=20", "--hold-out=0"
    )
    return SAME if "on 5 notes" in printed and "notes 69 to 73" in printed else MISREAD


def main() -> None:
    """Check every variant, and print the table and then the refused and misread variants."""
    warnings.simplefilter("ignore", UserWarning)
    note = measures.load(data.folder() / "phrases" / "flute-A4.wav").astype(float)
    note *= 0.5 / abs(note).max()
    results: dict[str, dict[str, str]] = collections.defaultdict(dict)
    with tempfile.TemporaryDirectory() as name:
        expected = duration_and_level(sound_variants.CLEAN.save(note, folder := Path(name)))
        for variant in sound_variants.VARIANTS:
            outcomes = check_sound(variant, note, expected, folder)
            worst = max(outcomes.values(), key=[SAME, REFUSED, MISREAD].index)
            culprits = ", ".join(command for command in outcomes if outcomes[command] == worst)
            suffix = "" if worst == SAME else f" ({culprits})"
            results[f"sound: {variant.group}"][variant.name + suffix] = worst
        results["sound: many notes in a file, and strays"]["train"] = check_training_folder(
            note, folder
        )
        for path in sorted((data.folder() / "formats").glob("*/*")):
            if path.suffix in (".wav", ".aiff", ".aifc", ".au", ".flac"):
                results["sound: public test files"][path.name] = check_public_file(path, folder)
        for text in text_variants.VARIANTS:
            results[text.kind][text.name] = check_text(text, folder)
    print(f"| variants | {SAME} | {REFUSED} | {MISREAD} |\n| --- | --- | --- | --- |")
    for group, by_name in results.items():
        counts = (list(by_name.values()).count(outcome) for outcome in (SAME, REFUSED, MISREAD))
        print("| {} | {} | {} | {} |".format(group, *counts))
    for group, by_name in results.items():
        for name, outcome in by_name.items():
            if outcome != SAME:
                print(f"{outcome}: {group}: {name}")


if __name__ == "__main__":
    main()
