"""One spell of a device calling the core."""

import contextlib
import time

import numpy as np

from ...base.jit import Record, address_of, new_record
from ..command_queue import CommandQueue
from ..compiled_thread import CompiledThread
from ..core import callback
from . import inputs, portaudio
from .outputs import Output

_seats: list[Record] = []  # kept for good, since a stream that would not close may still read one


class Streams:
    """An input on another device has a clock of its own, and so a stream of its own."""

    def __init__(
        self, link: CommandQueue, output: Output, source: portaudio.Input | None, frames: int
    ) -> None:
        self._seat = seat = new_record(callback.StreamGate)
        _seats.append(seat)
        seat.callback, seat.state = callback.audio_callback().address, link.address
        seat.channels = link.channels
        self._link, function = link, callback.device_callback().address
        link.state.input_ring.channels = source.channel if source else 0
        if source:
            link.state.input_ring.rate_hz = inputs.input_rate_hz(source, output)
        link.state.input_ring.is_duplex = bool(source and inputs.is_duplex(source, output))
        stream: portaudio.Stream | CompiledThread
        with contextlib.ExitStack() as stack:
            if source and not inputs.is_duplex(source, output):
                rate_hz, capture = (
                    inputs.input_rate_hz(source, output),
                    callback.capture_callback().address,
                )
                stream = portaudio.start_stream(
                    None, source, rate_hz, frames, capture, link.address
                )
                stack.callback(stream.close)
                source = None
            if output.device:
                arguments = output.rate_hz, frames, function, address_of(seat), link.channels
                stream = portaudio.start_stream(output.device, source, *arguments)
            else:
                self._sink = np.empty((frames, link.channels), np.float32)
                timing = address_of(seat), function, self._sink.ctypes.data, frames
                stream = CompiledThread(callback.run_null_device, *timing)
                stream.start()
            stack.callback(stream.close)
            self.close = stack.pop_all().close

    def sit(self) -> None:
        """Begin to call the core, which no other stream may be doing."""
        self._link.state.clock.is_locked = False
        self._seat.is_open["count"] = 1

    def stand(self) -> None:
        """Stop calling it, even if the stream cannot be closed."""
        self._seat.is_open["count"] = 0
        time.sleep(0.002)
        while self._seat.in_callback["count"]:
            time.sleep(0.001)
