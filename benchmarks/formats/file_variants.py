"""Every form of file that users bring, through the commands: a table of what came of each group.

A real note is saved in each form. Its copy by `resynth` must have its pitch, level and length, `fx`
must keep its length and level, and `pitch`, `match` and `train` must find its pitch.
"""

import collections
import re
import tempfile
import warnings
from pathlib import Path

import numpy as np
import soundfile

from harness import commands, data, measures, sound_variants, text_variants
from vapar.base import audio
from vapar.engine import VaparError
from vapar.models.training import corpus

SAME, TOLD, WRONG = "as the clean file", "a message with the cause", "misread"
KEY = 69


def loud(path: Path) -> np.ndarray:
    """The seconds and the decibels of a file's sound."""
    sound, rate_hz = audio.read_mono(path)
    size = rate_hz // 50
    powers = sound[: len(sound) // size * size].reshape(-1, size).var(axis=1)
    powers = powers[powers > powers.max() / 100]
    return np.array([len(powers) / 50, 10 * np.log10(powers.mean())])


def of_sound(
    form: sound_variants.Variant, note: np.ndarray, wanted: np.ndarray, folder: Path
) -> dict:
    path, out, found = form.save(note, folder), folder / "out.wav", {}
    wanted = wanted + np.array([0, 20 * np.log10(form.gain)])

    def judge(name: str, *words: object) -> str | None:
        status, said = commands.run(name, path, *words)
        found[name] = (
            TOLD if status and form.expected_error and form.expected_error in said else WRONG
        )
        return None if status else said

    for name in ("resynth", "fx"):
        if judge(name, "-o", out) is not None and (abs(loud(out) - wanted) < [0.1, 1.5]).all():
            found[name] = SAME
    if judge("pitch", "-o", table := folder / "out.csv"):
        hz = np.loadtxt(table, delimiter=",", skiprows=1)[:, 1]
        if (hz > 0).sum() > 200 * wanted[0] and abs(np.median(hz[hz > 0]) / 440 - 1) < 0.015:
            found["pitch"] = SAME
    if said := judge("match", "-o", folder / "out.yaml", "--seconds", 0):
        found["match"] = (
            SAME if abs(float(re.search(r"MIDI (\S+)", said)[1]) - KEY) < 0.25 else WRONG
        )
    recording = corpus.analyse_file(path)
    keys = [round(each.pitch) for each in recording.notes]
    told = form.expected_error and form.expected_error in recording.skip_reason
    return found | {"train": SAME if keys == [KEY] else TOLD if told else WRONG}


def of_text(form: text_variants.Variant, folder: Path) -> str:
    path, read = folder / form.kind, text_variants.READERS[form.kind]
    path.write_text(text_variants.CLEAN_TEXTS[form.kind], "utf-8")
    clean = read(path)
    path.write_bytes(form.content)
    try:
        return SAME if read(path) == clean else WRONG
    except VaparError as error:
        return TOLD if form.expected_error and form.expected_error in str(error) else WRONG


def of_public(path: Path, folder: Path) -> str:
    """It is read as libsndfile alone reads it, where that can."""
    status, said = commands.run("resynth", path, "-o", folder / "out.wav")
    if status:
        return TOLD if "bit depth" in said else WRONG
    with audio.open_reader(path) as source:
        ours = np.concatenate(list(source.blocks))
    if not source.frames:
        return SAME if len(ours) > source.rate_hz else WRONG
    theirs = soundfile.read(path, dtype="float32", always_2d=True)[0]
    return SAME if np.array_equal(ours, theirs) else WRONG


def of_folder(note: np.ndarray, folder: Path) -> str:
    """Many notes in one file, among strays."""
    (folder := folder / "notes").mkdir()
    notes = [np.append(audio.resample(note, 1, 2 ** (-n / 12)), np.zeros(20_000)) for n in range(5)]
    soundfile.write(folder / "ALL.WAV", np.concatenate(notes), measures.RATE_HZ)
    for name in ("._ALL.WAV", ".DS_Store", "Thumbs.db", "desktop.ini", "ALL.WAV.asd", "notes.txt"):
        (folder / name).write_bytes(b"\0\5\x16\7" + bytes(500))
    said = commands.must("train", folder, "-o", folder / "m.vapar", "--steps=20", "--hold-out=0")
    return SAME if "on 5 notes" in said and "notes 69 to 73" in said else WRONG


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    note = measures.load(data.folder() / "phrases" / "flute-A4.wav").astype(float)
    note *= 0.5 / abs(note).max()
    results: dict[str, dict[str, str]] = collections.defaultdict(dict)
    with tempfile.TemporaryDirectory() as name:
        wanted = loud(sound_variants.CLEAN.save(note, folder := Path(name)))
        for form in sound_variants.VARIANTS:
            found = of_sound(form, note, wanted, folder)
            worst = max(found.values(), key=[SAME, TOLD, WRONG].index)
            which = (
                "" if worst == SAME else f" ({', '.join(k for k in found if found[k] == worst)})"
            )
            results[f"sound: {form.group}"][form.name + which] = worst
        results["sound: many notes in a file, and strays"]["train"] = of_folder(note, folder)
        for path in sorted((data.folder() / "formats").glob("*/*")):
            if path.suffix in (".wav", ".aiff", ".aifc", ".au", ".flac"):
                results["sound: public test files"][path.name] = of_public(path, folder)
        for text in text_variants.VARIANTS:
            results[text.kind][text.name] = of_text(text, folder)
    print(f"| forms | {SAME} | {TOLD} | {WRONG} |\n| --- | --- | --- | --- |")
    for group, each in results.items():
        counts = (list(each.values()).count(outcome) for outcome in (SAME, TOLD, WRONG))
        print("| {} | {} | {} | {} |".format(group, *counts))
    for group, each in results.items():
        for name, outcome in each.items():
            if outcome != SAME:
                print(f"{outcome}: {group}: {name}")


if __name__ == "__main__":
    main()
