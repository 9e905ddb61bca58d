"""Playing an engine on a device, with a decoder thread, a recorder and recovery from faults."""

import contextlib
import re
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from ...base.errors import VaparError
from ..command_queue import CommandQueue, Event
from ..compiled_thread import CompiledThread
from ..core import thread_loops
from ..core.events import event_types
from ..engine import Engine, commands_of
from . import portaudio, recorder
from .outputs import Output
from .portaudio import Device, Input
from .recorder import Recorder
from .streams import Streams

FADE_OUT_S = 0.1
_STALL_TIMEOUT_S = 1.0
# A longer gap between two polls means that this whole process was paused, and not just the device.
_MAX_POLL_GAP_S = 0.2
_RETRY_INTERVAL_S = 0.5
_ALSA_CARD_NUMBER = re.compile(r"\(hw:\d+,")  # It may change when a card is plugged in again.


class LiveSession:
    """An engine's streams, decoder thread and recorder, while it plays in real time.

    While the audio device is lost, the null device replaces it, so notes, OSC and recording go on.
    Any thread may start or stop a recording. The other methods are for the main thread.
    """

    def __init__(
        self, commands: CommandQueue, output: Output, block_frames: int, source: Input | None
    ) -> None:
        self.recorder: Recorder | None = None
        self.device_lost = False
        self._commands, self._block_frames = commands, block_frames
        self._output, self._source = output, source
        self._recorder_lock = threading.Lock()
        self._streams: Streams | None = None
        self._last_frame, self._last_poll_s = -1, 0.0
        self._stalled_s = 0.0  # how long the core's frame count has stood still
        self._last_retry_s, self._last_retry_error = 0.0, ""
        self._decoder: CompiledThread | None = None

    def start_decoder(self) -> None:
        """Start a decoder thread, in place of any earlier one."""
        old = self._decoder
        self._decoder = CompiledThread(thread_loops.run_decoder, self._commands.address)
        self._decoder.start()
        if old:
            old.close()

    def stop_decoder(self) -> None:
        """Stop the decoder thread, and wait for it to end."""
        if self._decoder:
            self._decoder.close()

    def start_recording(self, path: Path) -> None:
        """Start recording the output to a file. Raise `VaparError` if a recording is running."""
        with self._recorder_lock:
            if self.recorder:
                raise VaparError(f"it records to {self.recorder.path} already; stop that first")
            self.recorder = Recorder(self._commands, path)

    def stop_recording(self, keep: bool = True) -> Path | None:
        """End any recording and return its path, or else None. Without `keep` it is deleted."""
        with self._recorder_lock:
            stopped, self.recorder = self.recorder, None
            if stopped:
                stopped.close(keep)
            return stopped.path if stopped else None

    def poll(self, notify: Callable[[str], None]) -> None:
        """Recover from a dead decoder thread or a stalled device, and look for a lost device.

        Call this often. `notify` gets messages for the user.
        """
        if self._decoder and self._decoder.has_died:  # Meanwhile, notes hold their last envelopes.
            notify("The decoder thread stopped, and starts again.")
            self.start_decoder()
        now_s, frame, rate_hz = time.monotonic(), self._commands.frame, self._commands.rate_hz
        elapsed_s = min(now_s - self._last_poll_s, _MAX_POLL_GAP_S)
        self._stalled_s = self._stalled_s + elapsed_s if frame == self._last_frame else 0.0
        self._last_frame, self._last_poll_s = frame, now_s
        is_stalled = self._stalled_s > _STALL_TIMEOUT_S + self._block_frames / rate_hz
        if self.device_lost and now_s - self._last_retry_s > _RETRY_INTERVAL_S:
            self._try_to_reconnect(notify)
            self._last_retry_s = time.monotonic()
        elif is_stalled and (self.device_lost or not self._output.device):
            notify("The null device stopped, and starts again.")
            self.switch_streams(Output(None, rate_hz), None if self.device_lost else self._source)
        elif is_stalled:
            notify(f"The audio device has stopped. Waiting for {self._output.name} to return.")
            self.device_lost, self._last_retry_error = True, ""
            self.switch_streams(Output(None, rate_hz), None)

    def switch_streams(self, output: Output, source: Input | None) -> None:
        """Open streams on these devices, hand the core over to them, and close any old ones."""
        old = self._streams
        self._streams = Streams(self._commands, output, source, self._block_frames)
        if old:
            old.close_gate()
        self._streams.open_gate()
        self._stalled_s = 0.0
        if old:
            old.close()

    def _try_to_reconnect(self, notify: Callable[[str], None]) -> None:
        """Restart PortAudio, and resume on the lost device if it is back.

        The input resumes too if its device is present. An error is reported only when it changes.
        """
        assert self._output.device
        rate_hz = self._commands.rate_hz
        try:
            portaudio.shut_down()
            portaudio.start_up()
            device, source = _find_again(self._output.device, "output"), None
            if self._source and (input_device := _find_again(self._source.device, "input")):
                source = Input(input_device, self._source.channel)
            if not device:
                return
            if not portaudio.supports_rate(device, rate_hz):
                raise VaparError(f"it now refuses {rate_hz} Hz; set it to that rate")
            self.switch_streams(Output(device, rate_hz), source)
        except VaparError as error:
            if str(error) != self._last_retry_error:
                self._last_retry_error = str(error)
                notify(f"Cannot resume yet: {error}.")
            return
        self.device_lost = False
        notify("The audio device is back.")

    def close(self) -> None:
        """Fade out, wait until the device has played the fade or times out, and close it."""
        if not self._streams:
            return
        commands, rate_hz = self._commands, self._commands.rate_hz
        with contextlib.suppress(VaparError):
            commands.send([Event(event_types.FADE_OUT, value=FADE_OUT_S)])
            frames = int(1.5 * FADE_OUT_S * rate_hz) + 3 * self._block_frames
            end_frame, deadline_s = commands.frame + frames, time.monotonic() + 1 + frames / rate_hz
            while commands.frame < end_frame and time.monotonic() < deadline_s:
                time.sleep(0.005)
        self._streams.close_gate()
        self._streams.close()


def _find_again(lost: Device, direction: str) -> Device | None:
    """Return the present "input" or "output" device with a lost one's name and host API, if any."""

    def identity(device: Device) -> str:
        return _ALSA_CARD_NUMBER.sub("", str(device))

    return next((d for d in portaudio.devices(direction) if identity(d) == identity(lost)), None)


@contextlib.contextmanager
def open_session(
    engine: Engine,
    output: Output,
    block_frames: int,
    record_path: Path | None = None,
    source: Input | None = None,
) -> Iterator[LiveSession]:
    """Play an engine within the block, then fade it out for good and close any recording.

    If the device cannot be opened, the recording is discarded.
    """
    commands = commands_of(engine)
    session, has_started = LiveSession(commands, output, block_frames, source), False
    recorder.precompile(commands)
    if record_path:
        session.start_recording(record_path)
    try:
        with _live_mode(commands, session), contextlib.closing(session):
            if output.device:  # Compile the null device now, and not when the real one fails.
                Streams(commands, Output(None, output.rate_hz), None, block_frames).close()
            session.switch_streams(output, source)
            has_started = True
            yield session
    finally:
        session.stop_recording(keep=has_started)


@contextlib.contextmanager
def _live_mode(commands: CommandQueue, session: LiveSession) -> Iterator[None]:
    """Within the block, the engine is marked as live and a decoder thread does its decoding."""
    commands.prefault_memory()
    session.start_decoder()
    commands.is_live = commands.state.has_decoder_thread = True
    try:
        yield
    finally:
        commands.is_live = False
        session.stop_decoder()
    commands.state.has_decoder_thread = False
