"""Measure the factory's instruments on live runs of 100 ms notes, and under slide and velocity."""

import warnings

import numpy as np

from harness import descriptors, omitted_pitches, phrase_scores, runs
from vapar.engine import Engine
from vapar.patches import patch

LOWEST_JOINED_KEY = 48


def changes(name: str, keys: list[int], first: dict, second: dict) -> tuple[float, float]:
    """Compare two settings over some keys. Return the least centroid ratio and the most dB."""
    ratios, levels_db = [], []
    for key in keys:
        notes = [omitted_pitches.render_note(name, key, 0, **each) for each in (first, second)]
        ratios.append(descriptors.centroid_hz(notes[1]) / descriptors.centroid_hz(notes[0]))
        levels_db.append(abs(20 * np.log10(notes[1].std() / notes[0].std())))
    return min(ratios), max(levels_db)


def main() -> None:
    """Print a row for each instrument."""
    warnings.simplefilter("ignore")
    print(
        "| | pitch error, cents: touching | detached | blur, ms | dip, dB "
        "| centroid, CC 74 from 10 to 118 | its level, dB | centroid, velocity 40 to 120 |"
    )
    print("| --- " * 8 + "|")
    for name in dict.fromkeys(omitted_pitches.FACTORY_PATCHES.values()):
        lowest, highest = patch.load_model(name).pitch_range
        lowest_key = round((lowest + highest) / 2) - 6
        touching, detached = (runs.play(Engine(name), lowest_key, gap_s=gap) for gap in (0, 0.05))
        errors = [np.median(abs(runs.errors_cents(*run))) for run in (touching, detached)]
        # The partials of very low notes are too close to be told apart at a join.
        joined = runs.play(Engine(name), max(lowest_key, LOWEST_JOINED_KEY))
        blur_ms, dip_db = np.median(phrase_scores.joins(*joined), axis=0)
        keys = list(np.linspace(lowest, highest, 5).round())
        slide, level_db = changes(name, keys, {"slide": 10 / 127}, {"slide": 118 / 127})
        force, _ = changes(name, keys[1:-1], {"velocity": 40}, {"velocity": 120})
        print(
            f"| {name} | {errors[0]:.1f} | {errors[1]:.1f} | {blur_ms:.0f} | {dip_db:.1f} "
            f"| {slide - 1:+.0%} | {level_db:.1f} | {force - 1:+.0%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
