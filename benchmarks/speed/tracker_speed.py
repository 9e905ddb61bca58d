"""The share of a core that tracking takes, beside aubio. Needs `pip install aubio-ledfx`."""

import time
from collections.abc import Callable

import numpy as np

from harness import singing
from harness.measures import RATE_HZ
from harness.peers import aubio_track
from vapar.control.follower.follower import Follower
from vapar.engine import Engine
from vapar.models.tracking import tracker

ROUNDS = 9


def main() -> None:
    sound = singing.vocadito()[0].sound

    def accompany() -> None:
        engine = Engine("harmony")
        engine.set("drone", "fifth")
        Follower(engine, RATE_HZ, sound)
        engine.render(len(sound))

    def share(work: Callable[[], object]) -> float:
        began_s = time.process_time()
        work()
        return (time.process_time() - began_s) * RATE_HZ / len(sound)

    jobs = {
        "aubio": lambda: aubio_track(sound),
        "tracker": lambda: tracker.track(sound, RATE_HZ),
        "whole engine, harmony with drone": accompany,
    }
    shares = np.array([[share(job) for job in jobs.values()] for _ in range(ROUNDS + 1)])[1:]
    for name, own in zip(jobs, shares.T, strict=True):
        ratio = np.median(own / shares[:, 0])
        print(f"{name}: {np.median(own):.2%} of a core, {ratio:.2f} times aubio")


if __name__ == "__main__":
    main()
