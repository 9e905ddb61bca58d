"""Compare what two cores gain for one render of 256 voices with what they gain for two renders."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from harness.throughput import RATE_HZ
from vapar.engine import Engine
from vapar.engine.offline import rendering

VOICES, SECONDS, ROUNDS = 256, 10, 11


def busy_engine() -> Engine:
    """Return an engine on which all the notes have sounded for a moment."""
    engine = Engine(voices=VOICES)
    for note_id in range(VOICES):
        engine.note_on(55 + note_id % 32, 40, note_id)
    engine.render(RATE_HZ // 2)
    return engine


def wall_s(engines: list[Engine], threads: int) -> float:
    """Return the time until all the engines have rendered, each on so many threads of its own."""

    def render(engine: Engine) -> None:
        """Render one engine."""
        with rendering.render_threads(engine, threads):
            engine.render(SECONDS * RATE_HZ)

    with ThreadPoolExecutor(len(engines)) as executor:
        start_s = time.perf_counter()
        list(executor.map(render, engines))
        return time.perf_counter() - start_s


def main() -> None:
    """Print both gains, and their ratio, as medians of alternating rounds."""
    first, second = busy_engine(), busy_engine()
    wall_s([first], 2)  # This compiles the worker.
    alone_s, shared_s, separate_s = np.transpose(
        [
            (wall_s([first], 1), wall_s([first], 2), wall_s([first, second], 1))
            for _ in range(ROUNDS)
        ]
    )
    shared, separate = alone_s / shared_s, 2 * alone_s / separate_s
    ratios = shared / separate
    print(
        f"One render runs {np.median(shared):.2f} times as fast on two cores, and two separate "
        f"renders {np.median(separate):.2f} times. The ratio is {np.median(ratios):.2f} "
        f"({ratios.min():.2f} to {ratios.max():.2f})."
    )


if __name__ == "__main__":
    main()
