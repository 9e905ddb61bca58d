"""The streams through which an output device, and perhaps an input device, call the core."""

import contextlib
import time

import numpy as np

from ...base.jit import address_of, new_record
from ..command_queue import CommandQueue
from ..compiled_thread import CompiledThread
from ..core import callback, thread_loops
from . import inputs, portaudio
from .outputs import Output

# Gates are never freed, because a stream that failed to close may still read its own.
_gates: list[callback.StreamGate] = []


class Streams:
    """A running output stream, which writes silence until `open_gate` lets it call the core.

    An input on the output device shares that stream. An input on another device has a clock of its
    own, and so a stream of its own.
    """

    def __init__(
        self,
        commands: CommandQueue,
        output: Output,
        source: portaudio.Input | None,
        block_frames: int,
    ) -> None:
        self._commands = commands
        self._gate = gate = new_record(callback.StreamGate)
        _gates.append(gate)
        gate.callback, gate.state = callback.audio_callback().address, commands.address
        gate.channels = commands.channels
        device_callback = callback.device_callback().address

        is_duplex = bool(source and inputs.is_duplex(source, output))
        ring = commands.state.input_ring
        ring.channels = source.channel if source else 0
        if source:
            ring.rate_hz = inputs.input_rate_hz(source, output)
        ring.is_duplex = is_duplex

        stream: portaudio.Stream | CompiledThread
        with contextlib.ExitStack() as stack:
            if source and not is_duplex:
                rate_hz = inputs.input_rate_hz(source, output)
                capture_callback = callback.capture_callback().address
                stream = portaudio.start_stream(
                    None, source, rate_hz, block_frames, capture_callback, commands.address
                )
                stack.callback(stream.close)
            if output.device:
                stream = portaudio.start_stream(
                    output.device,
                    source if is_duplex else None,
                    output.rate_hz,
                    block_frames,
                    device_callback,
                    address_of(gate),
                    commands.channels,
                )
            else:
                self._null_buffer = np.empty((block_frames, commands.channels), np.float32)
                stream = CompiledThread(
                    thread_loops.run_null_device,
                    address_of(gate),
                    device_callback,
                    self._null_buffer.ctypes.data,
                    block_frames,
                )
                stream.start()
            stack.callback(stream.close)
            self._open_streams = stack.pop_all()

    def open_gate(self) -> None:
        """Let the output stream call the core. Every other stream's gate must be closed."""
        self._commands.state.clock.is_locked = False
        self._gate.is_open.count = 1

    def close_gate(self) -> None:
        """Keep the output stream out of the core, and wait for a callback in progress to return.

        This works even if the stream itself cannot be closed.
        """
        self._gate.is_open.count = 0
        time.sleep(0.002)
        while self._gate.in_callback.count:
            time.sleep(0.001)

    def close(self) -> None:
        """Close the output stream, and then any separate input stream."""
        self._open_streams.close()
