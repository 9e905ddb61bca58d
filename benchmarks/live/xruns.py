"""Count xruns on JACK with 64 notes, an OSC flood and a busy Python thread.

Vapar and an empty callback take turns of a few seconds, so that both meet the same stalls of the
machine.
"""

import argparse
import contextlib
import math
import multiprocessing
import threading
import time
from collections.abc import Iterator

import numpy as np

from harness import empty_callback, jack
from harness.player import OscClient
from vapar.control import python_latency
from vapar.control.context import ControlContext
from vapar.control.osc.server import OscServer
from vapar.engine import Engine
from vapar.engine.devices import live, outputs
from vapar.engine.engine import commands_of

SECONDS, MESSAGES_HZ, BLOCK = 60, 2000, 128


def flood(port: int, seconds: float) -> None:
    """Send pan and latent moves, and retrigger one of the 64 notes 20 times a second."""
    client, start_s = OscClient(port), time.perf_counter()
    for count in range(round(seconds * MESSAGES_HZ)):
        time.sleep(max(start_s + count / MESSAGES_HZ - time.perf_counter(), 0))
        if count % 100 == 0:
            client.send("/note/on", 55 + count // 100 % 8, 90, count // 100 % 64)
        else:
            wave = math.sin(count / 500)
            client.send("/latent" if count % 2 else "/param/pan", wave)


@contextlib.contextmanager
def under_load(engine: Engine, seconds: float) -> Iterator[None]:
    """Hold 64 notes through `seconds` of flood and a busy thread, and only then enter the block."""
    done = threading.Event()

    def spin() -> None:
        """Keep the interpreter busy until the turn is done."""
        while not done.is_set():
            sum(range(200))

    for note_id in range(64):
        engine.note_on(55 + note_id % 8, 90, note_id)
    with contextlib.closing(OscServer("127.0.0.1", 0)) as osc, python_latency.low_latency():
        osc.serve(ControlContext(engine))
        threading.Thread(target=spin, daemon=True).start()
        sender = multiprocessing.get_context("spawn").Process(
            target=flood, args=(osc.port, seconds)
        )
        sender.start()
        sender.join()
        time.sleep(0.05)
        yield
        done.set()


def run_vapar(output: outputs.Output, seconds: float) -> tuple[float, ...]:
    """Return one turn's xruns, late envelopes, applied messages, load and peak load."""
    engine = Engine()
    state = commands_of(engine).state
    before = state.event_queue.written.count + 64
    with live.open_session(engine, output, BLOCK), under_load(engine, seconds):
        assert state.voice_count == 64
        return (
            state.xruns,
            state.late_jobs,
            state.event_queue.written.count - before,
            state.load,
            state.peak_load,
        )


def run_empty_callback(seconds: float) -> int:
    """Return one turn's xruns, while the same messages go to an engine that no device plays."""
    engine = Engine()
    with empty_callback.counting_xruns() as xruns, under_load(engine, seconds):
        return xruns()


def main() -> None:
    """Alternate Vapar with the empty callback, and print the totals."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=12, help="how many the 60 s are cut into")
    turns = parser.parse_args().turns
    with jack.server():
        output = outputs.choose_output("system jack", 48_000, print)
        pairs = [
            (*run_vapar(output, SECONDS / turns), run_empty_callback(SECONDS / turns))
            for _ in range(turns)
        ]
        empty_callback.disconnect()
    xruns, late, applied, load, peak_load, empty_xruns = np.array(pairs).T
    print(f"Vapar: {xruns.sum():.0f} xruns {xruns.astype(int)}")
    print(f"empty callback: {empty_xruns.sum():.0f} xruns {empty_xruns.astype(int)}")
    print(
        f"load {load.mean():.0%}, {peak_load.max():.0%} in the worst block; {late.sum():.0f} late "
        f"envelopes; {applied.sum():.0f} of {SECONDS * MESSAGES_HZ} messages applied"
    )


if __name__ == "__main__":
    main()
