"""Compare `vapar separate` with the mixture and with librosa's harmonic-percussive separation.

Each line gives the mean log-mel distance from the lone instrument, and the signal-to-distortion
ratios of the instrument and of the rest. No recording here was trained on. By default the script
uses recordings that were kept out of all tuning, and with --tuning it uses the others.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import librosa
import matplotlib.pyplot as plt
import numpy as np
import soundfile

from harness import commands, data, measures
from harness.measures import RATE_HZ

# Each row has a model, the pattern of the recordings for tuning, and that of the others.
INSTRUMENTS = {
    "violin": ("violin", "phrases/bach10_violin/0[12]*", "phrases/bach10_violin/0[3-6]*"),
    "clarinet": ("clarinet", "phrases/bach10_clarinet/01*", "phrases/bach10_clarinet/03*"),
    "saxophone": ("tenor-sax", "phrases/bach10_sax/01*", "phrases/bach10_sax/03*"),
    "bassoon": ("bassoon", "phrases/bach10_bassoon/01*", "phrases/bach10_bassoon/02*"),
    "cello": ("cello", "phrases/urmp_excerpts/*vc_01*", "phrases/urmp_excerpts/*vc_[12]*"),
    "voice": ("voice", "singing/mir1k/[Aa][nb][ij]*_3_*", "singing/mir1k/[b-h]*_[12]_*"),
    "violin in a hall": (
        "violin",
        "phrases/violin_bach_allegro/*",
        "phrases/violin_bach_allegro/*",
    ),
}
OTHERS = ("mridangam", "tabla", "tanpura")
EXCERPT_S, STROKES_PER_S = 12, 4


class Result(NamedTuple):
    """The figures of one mixture. Distances and ratios are in decibels."""

    mixture: float
    vapar: float
    librosa: float
    librosa_best: float  # the least distance at any of three margins
    vapar_sdr: float
    librosa_sdr: float
    rest_sdr: float
    vapar_cpu_s: float
    librosa_cpu_s: float


def recordings(name: str, tuning: bool) -> Iterator[np.ndarray]:
    """Yield an instrument's recordings. The hall's one recording is cut in two."""
    for path in sorted(data.folder().glob(f"{INSTRUMENTS[name][1 if tuning else 2]}.flac")):
        yield measures.load(path)[45 * RATE_HZ * (name == "violin in a hall" and not tuning) :]


def strokes(pattern: str, length: int, per_s: float, seed: int) -> np.ndarray:
    """Return evenly spaced strokes, drawn at random from the files that match a pattern."""
    kit = [measures.load(path) for path in sorted(data.folder().glob(f"stage/{pattern}.flac"))]
    track, rng = np.zeros(length), np.random.default_rng(seed)
    for start in range(0, length, round(RATE_HZ / per_s)):
        stroke = kit[rng.integers(len(kit))][: length - start]
        track[start : start + len(stroke)] += stroke
    return track


def other_sound(
    name: str, length: int, tuning: bool, seed: int = 0, per_s: float = STROKES_PER_S
) -> np.ndarray:
    """Return one of OTHERS. Tuning has its own strokes, half of the loop, and its own drone."""
    if name == "mridangam":
        return strokes(f"mridangam_strokes/*-{'1' if tuning else '[23]'}", length, per_s, seed)
    if name == "tabla":
        loop = measures.load(data.folder() / "stage/tabla_playing/loop_tabla.flac")
        return np.resize(np.array_split(loop, 2)[not tuning], length)
    drone = "4.C" if tuning else ("6.D", "11.G")[seed % 2]
    return np.resize(measures.load(data.folder() / f"stage/tanpura/{drone}.flac"), length)


def mix(lone: np.ndarray, other: np.ndarray, other_db: float) -> tuple[np.ndarray, np.ndarray]:
    """Return both sounds with the second at this relative power, scaled so that nothing clips."""
    other = other * lone.std() / other.std() * 10 ** (other_db / 20)
    gain = 0.8 / np.abs(lone + other).max()
    return (lone * gain).astype(np.float32), (other * gain).astype(np.float32)


def sdr_db(wanted: np.ndarray, estimate: np.ndarray) -> float:
    """Return the power of a sound over that of its estimate's error."""
    return float(10 * np.log10(np.sum(wanted**2) / np.sum((wanted - estimate) ** 2)))


def separate(mixture: np.ndarray, model: str) -> tuple[np.ndarray, np.ndarray, str, float]:
    """Return the command's instrument, rest, messages and CPU time. A refusal gives silence."""
    with tempfile.TemporaryDirectory() as folder:
        source, output, rest = (Path(folder, f"{name}.wav") for name in ("in", "out", "rest"))
        soundfile.write(source, mixture, RATE_HZ, "FLOAT")
        start_s = time.process_time()
        status, text = commands.run(
            "separate", source, "-o", output, "--instrument", model, "--rest", rest
        )
        cpu_s = time.process_time() - start_s
        if status:
            return 0 * mixture, mixture, text, cpu_s
        return measures.load(output), measures.load(rest), text, cpu_s


def measure(lone: np.ndarray, other: np.ndarray, model: str, image: Path | None = None) -> Result:
    """Separate the sum of two sounds in both ways. With `image`, save their spectrograms."""
    mixture = lone + other
    instrument, rest, _, cpu_s = separate(mixture, model)
    start_s = time.process_time()
    harmonic = librosa.effects.harmonic(mixture)
    librosa_cpu_s = time.process_time() - start_s
    spectra = librosa.stft(mixture)
    medians = librosa.decompose.hpss(np.abs(spectra), mask=True)
    stricter = (
        librosa.istft(spectra * librosa.util.softmask(medians[0], margin**2 * medians[1]))
        for margin in (2, 4)
    )
    distances = [
        measures.log_mel_distance_db(lone, x) for x in (mixture, instrument, harmonic, *stricter)
    ]
    if image:
        sounds = {"mixture": mixture, "lone": lone, "separated": instrument, "other": other}
        plot(image, sounds | {"rest": rest})
    ratios = sdr_db(lone, instrument), sdr_db(lone, harmonic), sdr_db(other, rest)
    return Result(*distances[:3], min(distances[2:]), *ratios, cpu_s, librosa_cpu_s)


def plot(image: Path, sounds: dict[str, np.ndarray]) -> None:
    """Save the spectrograms of the first 8 s of these sounds, on one scale."""
    figure, rows = plt.subplots(len(sounds), figsize=(16, 3 * len(sounds)), layout="tight")
    for axes, (title, sound) in zip(rows, sounds.items(), strict=True):
        bands = librosa.feature.melspectrogram(y=sound[: 8 * RATE_HZ], sr=RATE_HZ, n_mels=200)
        levels_db = librosa.power_to_db(bands, top_db=None)
        axes.imshow(levels_db, "magma", origin="lower", aspect="auto", vmin=-60, vmax=20)
        axes.set(title=title, xticks=[], yticks=[])
    figure.savefig(image, dpi=80)
    plt.close(figure)


def report(label: str, results: list[Result]) -> None:
    """Print the mean figures of some mixtures."""
    mean = Result(*np.mean(results, axis=0))
    worst = max(each.vapar / each.mixture for each in results)
    print(
        f"{label}: mixture {mean.mixture:.2f}, separate {mean.vapar:.2f} "
        f"({mean.vapar / mean.mixture:.2f} of it, at worst {worst:.2f}), "
        f"librosa {mean.librosa:.2f} (best margin {mean.librosa_best:.2f}); "
        f"SDR {mean.vapar_sdr:.1f}, librosa {mean.librosa_sdr:.1f}, rest {mean.rest_sdr:.1f}; "
        f"CPU {mean.vapar_cpu_s:.2f} s, {mean.vapar_cpu_s / mean.librosa_cpu_s:.2f} of librosa's",
        flush=True,
    )


def violin(tuning: bool, images: Path | None) -> None:
    """Print the figures of the whole Bach10 violin parts with mridangam strokes at equal power."""
    results = []
    for seed, lone in enumerate(recordings("violin", tuning)):
        sounds = mix(lone, other_sound("mridangam", len(lone), tuning, seed), 0)
        results.append(measure(*sounds, "violin", images and images / f"violin-{seed}.png"))
    report(f"{len(results)} whole violin parts with mridangam", results)


def conditions(tuning: bool, _: Path | None) -> None:
    """Print the figures of the violin with mridangam strokes at other paces and levels."""
    excerpts = [lone[: EXCERPT_S * RATE_HZ] for lone in recordings("violin", tuning)][:2]
    for per_s, other_db in (1, 0), (2, 0), (8, 0), (4, -10), (4, 10):
        results = [
            measure(*mix(x, other_sound("mridangam", len(x), tuning, n, per_s), other_db), "violin")
            for n, x in enumerate(excerpts)
        ]
        report(f"{per_s} strokes a second at {other_db:+} dB", results)


def instruments(tuning: bool, images: Path | None) -> None:
    """Print the figures of two excerpts at most of each instrument, with each other sound."""
    by_other: dict[str, list[Result]] = {other: [] for other in OTHERS}
    for row, (name, (model, *_)) in enumerate(INSTRUMENTS.items()):
        excerpts = [lone[: EXCERPT_S * RATE_HZ] for lone in recordings(name, tuning)][:2]
        for other in OTHERS:
            image, results = images and images / f"{name}-{other}.png", []
            for seed, lone in enumerate(excerpts, row):
                sounds = mix(lone, other_sound(other, len(lone), tuning, seed), 0)
                results.append(measure(*sounds, model, image))
            report(f"{name} with {other}", results)
            by_other[other].append(Result(*np.mean(results, axis=0)))
    for other, results in by_other.items():
        report(f"all with {other}", results)


def presence(tuning: bool, _: Path | None) -> None:
    """Print what the command says when it is given the right model, a wrong one, or no melody."""
    length, models = 6 * RATE_HZ, ("violin", "clarinet", "tuba")

    def verdict(sound: np.ndarray, model: str) -> str:
        """Return whether the command refuses, doubts or accepts that the model is in a sound."""
        text = separate(sound, model)[2]
        return "absent" if "found no" in text else "doubt" if "may be no" in text else "present"

    for name, (own, *_patterns) in INSTRUMENTS.items():
        lone = next(recordings(name, tuning))[:length]
        mixture = np.add(*mix(lone, other_sound("mridangam", len(lone), tuning), 0))
        print(name, {model: verdict(mixture, model) for model in dict.fromkeys((own, *models))})
    alone = {name: other_sound(name, EXCERPT_S * RATE_HZ, tuning) for name in OTHERS}
    alone["noise"] = np.random.default_rng(0).normal(0, 0.1, EXCERPT_S * RATE_HZ)
    for name, sound in alone.items():
        print(name, "alone", {model: verdict(sound, model) for model in (*models, "cello")})


def main() -> None:
    """Run the chosen parts."""
    parts = {part.__name__: part for part in (violin, conditions, instruments, presence)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=f"any of {', '.join(parts)}")
    parser.add_argument("--tuning", action="store_true")
    parser.add_argument("--images", type=Path, help="a folder for spectrograms")
    options = parser.parse_args()
    # The first calls load compiled code, which is not timed.
    lone = next(recordings("violin", True))[: 2 * RATE_HZ]
    measure(*mix(lone, other_sound("tabla", len(lone), True), 0), "violin")
    for name in options.parts:
        parts[name](options.tuning, options.images)


if __name__ == "__main__":
    main()
