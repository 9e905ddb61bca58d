"""Compare the CPU load of pitch tracking with aubio's. Needs `pip install aubio-ledfx`."""

import time
from collections.abc import Callable

import numpy as np

from harness import singing
from harness.aubio_tracker import aubio_track
from harness.measures import RATE_HZ
from vapar.control.follower.follower import Follower
from vapar.engine import Engine
from vapar.models.tracking import tracker

ROUNDS = 9


def main() -> None:
    """Time the trackers and the whole accompanist in alternating rounds, and print their loads."""
    sound = singing.vocadito()[0].sound

    def accompany() -> None:
        """Track the singer, and render harmony with a drone."""
        engine = Engine("harmony")
        engine.set("drone", "fifth")
        Follower(engine, RATE_HZ, sound)
        engine.render(len(sound))

    def cpu_load(job: Callable[[], object]) -> float:
        """Return the fraction of a core that a job would take in real time."""
        start_s = time.process_time()
        job()
        return (time.process_time() - start_s) * RATE_HZ / len(sound)

    jobs = {
        "aubio": lambda: aubio_track(sound),
        "tracker": lambda: tracker.track(sound, RATE_HZ),
        "whole engine, harmony with drone": accompany,
    }
    loads = np.array([[cpu_load(job) for job in jobs.values()] for _ in range(ROUNDS + 1)])[1:]
    for name, job_loads in zip(jobs, loads.T, strict=True):
        ratio = np.median(job_loads / loads[:, 0])
        print(f"{name}: {np.median(job_loads):.2%} of a core, {ratio:.2f} times aubio")


if __name__ == "__main__":
    main()
