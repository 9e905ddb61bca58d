"""An engine on a device, with its decoder thread and perhaps a recorder."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..models.errors import VaparError
from . import inputs, portaudio
from .core import entries, events
from .engine import Engine, link_of
from .link import Event, Link
from .outputs import Output
from .recorder import Recorder
from .threads import CompiledThread

FADE_OUT_S = 0.1


@contextlib.contextmanager
def playing(
    engine: Engine,
    output: Output,
    block_frames: int,
    record: Path | None = None,
    source: portaudio.Input | None = None,
) -> Iterator[Recorder | None]:
    """Play until the block ends, then fade out for good and close the recording."""
    link = link_of(engine)
    recorder = Recorder(link, record) if record else None
    started = False
    try:
        with _decoder_thread(link), _streams(link, output, source, block_frames):
            started = True
            try:
                yield recorder
            finally:
                _fade_out(link, output.rate_hz, block_frames)
    finally:
        if recorder:
            recorder.close(keep=started)


@contextlib.contextmanager
def _decoder_thread(link: Link) -> Iterator[None]:
    with contextlib.closing(CompiledThread(entries.run_decoder, link.address)) as thread:
        link.touch_memory()
        link.live = link.state.threaded = True
        thread.start()
        try:
            yield
        finally:
            link.live = False
    link.state.threaded = False


@contextlib.contextmanager
def _streams(
    link: Link, output: Output, source: portaudio.Input | None, frames: int
) -> Iterator[None]:
    """An input on another device has a clock of its own, and so a stream of its own."""
    function, address = entries.callback().address, link.address
    link.state.feed.channels = source.channel if source else 0
    stream: portaudio.Stream | CompiledThread
    with contextlib.ExitStack() as stack:
        if source and not inputs.is_duplex(source, output):
            rate_hz, capture = inputs.rate_hz(source, output), entries.capture().address
            stream = portaudio.start_stream(None, source, rate_hz, frames, capture, address)
            stack.callback(stream.close)
            source = None
        if output.device:
            device, rate_hz = output
            stream = portaudio.start_stream(device, source, rate_hz, frames, function, address)
        else:
            sink = np.empty((frames, 2), np.float32)
            arguments = address, function, sink.ctypes.data, frames
            stream = CompiledThread(entries.run_null_device, *arguments)
            stream.start()
        stack.callback(stream.close)
        yield


def _fade_out(link: Link, rate_hz: int, block_frames: int) -> None:
    """Wait for the fade, and for the device to play it, unless the device has stopped."""
    with contextlib.suppress(VaparError):
        link.send([Event(events.FADE_OUT, value=FADE_OUT_S)])
        frames = int(1.5 * FADE_OUT_S * rate_hz) + 3 * block_frames
        end, deadline = link.frame + frames, time.monotonic() + 1 + frames / rate_hz
        while link.frame < end and time.monotonic() < deadline:
            time.sleep(0.005)
