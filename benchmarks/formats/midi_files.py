"""Render every public test MIDI file with the factory's patches, and list the outcomes.

What the files play is checked by the tests, through `midi_corpus.CHECKS`.
"""

from harness.formats import midi_corpus


def main() -> None:
    """Print for each file whether it sounds, whether the tests check it, and any warnings."""
    names = sorted(path.stem.removeprefix("test-") for path in midi_corpus.folder().glob("*.mid"))
    for name in names:
        sound, stderr = midi_corpus.render(name, "--rate", "16000")
        messages = [line for line in stderr.splitlines() if not line.startswith("Rendering")]
        outcome = "refused" if sound is None else "sounds" if sound.any() else "silent"
        print(f"{name}: {outcome}{', checked' * (name in midi_corpus.CHECKS)}", *messages, sep="; ")


if __name__ == "__main__":
    main()
