"""Render every public test MIDI file with the factory's patches, and list the outcomes.

What they play is checked by `test_a_public_test_file_plays_as_its_text_says`.
"""

from harness import midi_corpus


def main() -> None:
    names = sorted(path.stem.removeprefix("test-") for path in midi_corpus.folder().glob("*.mid"))
    for name in names:
        sound, said = midi_corpus.render(name, "--rate", "16000")
        remarks = [line for line in said.splitlines() if not line.startswith("Rendering")]
        outcome = "refused" if sound is None else "sounds" if sound.any() else "silent"
        print(f"{name}: {outcome}{', checked' * (name in midi_corpus.CHECKS)}", *remarks, sep="; ")


if __name__ == "__main__":
    main()
