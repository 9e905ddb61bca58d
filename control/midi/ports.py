"""Keeping the selected MIDI inputs open, as devices are unplugged and plugged in again."""

import contextlib
import re
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ...base.errors import VaparError, unknown_name_error
from ...engine.devices import jack
from . import backends
from .port import Port
from .receiver import MidiReceiver
from .router import MidiRouter

VIRTUAL, NONE = "virtual", "none"
_RETRY_INTERVAL_S = 1.0
_ALSA_ADDRESS = re.compile(r" \d+:\d+$")  # the client and port numbers that end an ALSA name


class _PortId(NamedTuple):
    """The identity of one input port."""

    api: str
    name: str | None  # None for the virtual port

    @property
    def stable(self) -> "_PortId":
        """The id without ALSA's numbers, which may change when a device is plugged in again."""
        return _PortId(self.api, self.name and _ALSA_ADDRESS.sub("", self.name))

    @property
    def label(self) -> str:
        """The name that users see."""
        return self.name or f"{backends.CLIENT_NAME} (virtual)"


class MidiInputs:
    """Opens the named ports or, given no names, a virtual port and every connected input.

    Only the main thread may call it.
    """

    def __init__(self, names: Sequence[str]) -> None:
        requested = [name for name in dict.fromkeys(names) if name.lower() != NONE]
        self._scanners: dict[str, Any] = backends.open_scanners() if requested or not names else {}
        self._apis = list(self._scanners)
        self._ports: dict[_PortId, Port] = {}
        # A receiver outlives its port, so that a device that returns keeps its zones and ranges.
        self._receivers: dict[_PortId, MidiReceiver] = {}
        self._router: MidiRouter | None = None
        self._notify: Callable[[str], None] = lambda _: None
        self._last_attempt_s: dict[_PortId | str, float] = {}  # to open a port or an API
        self._opens_all, self._requested_ids = not names, set[_PortId]()
        try:
            for name in requested:
                is_virtual = name.lower() == VIRTUAL
                if is_virtual and backends.IS_WINDOWS:
                    raise VaparError("Windows has no virtual MIDI ports; name one from loopMIDI")
                port_id = _PortId(self._apis[0], None) if is_virtual else self._find(name)
                self._requested_ids.add(port_id.stable)
                if port_id not in self._ports:
                    self._ports[port_id] = Port(*port_id)
        except VaparError:
            self.close()
            raise
        if backends.JACK in self._scanners:
            jack.on_server_death(self._close_jack_clients)
        self.poll()

    @property
    def names(self) -> list[str]:
        """The names of the open ports."""
        return [port_id.label for port_id in self._ports]

    def start(self, router: MidiRouter, notify: Callable[[str], None]) -> None:
        """Start playing from the ports. `notify` gets messages for the user, on any thread."""
        self._router, self._notify = router, notify
        for port_id in self._ports:
            self._start_port(port_id)

    def _start_port(self, port_id: _PortId) -> None:
        """Connect an open port to its device's earlier receiver, or else to a new one."""
        if not self._router:
            return
        # Identical devices differ only in ALSA's numbers, and each needs a receiver of its own.
        stable_id = port_id.stable
        is_duplicate = any(other != port_id and other.stable == stable_id for other in self._ports)
        if is_duplicate or stable_id not in self._receivers:
            self._receivers[port_id] = MidiReceiver(self._router, port_id.label)
        else:
            self._receivers[port_id] = self._receivers[stable_id]
        self._receivers.setdefault(stable_id, self._receivers[port_id])
        self._ports[port_id].start(self._receivers[port_id], self._notify)

    def poll(self) -> None:
        """Open ports that have appeared, and end the notes of those that have gone or timed out.

        Call this often. The scanners stay open, so listing ports is cheap and leaks nothing.
        """
        jack.release_dead_clients()
        for api in self._apis:
            if api not in self._scanners and self._may_attempt(api):
                self._reconnect(api)
        available = [port_id for port_id in self._scan() if self._is_selected(port_id)]
        for port_id in [port_id for port_id in self._ports if port_id not in available]:
            self._remove_port(port_id)
        for port_id in available:
            if port_id not in self._ports and self._may_attempt(port_id):
                with contextlib.suppress(VaparError):  # The port is busy, and is tried again later.
                    self._ports[port_id] = Port(*port_id)
                    del self._last_attempt_s[port_id]
                    self._start_port(port_id)
                    self._notify(f"MIDI from {port_id.label}.")
        for port_id, port in self._ports.items():
            if port.check_sensing_timeout():
                self._receivers[port_id].handle_disconnect()
                self._notify(f"{port_id.label} has fallen silent, so its notes end.")

    def _may_attempt(self, target: _PortId | str) -> bool:
        """Return whether it is time to try to open a port or an API, and if so note the time."""
        last_s = self._last_attempt_s.get(target)
        is_due = last_s is None or time.monotonic() - last_s > _RETRY_INTERVAL_S
        if is_due:
            self._last_attempt_s[target] = time.monotonic()
        return is_due

    def _scan(self) -> list[_PortId]:
        """Return the ports that could be open now, starting with the first API's virtual port."""
        virtual_apis = [] if backends.IS_WINDOWS else self._apis[:1]  # Windows has no such ports.
        port_ids = [_PortId(api, None) for api in virtual_apis if api in self._scanners]
        for api, scanner in self._scanners.items():
            try:
                port_ids += [_PortId(api, name) for name in backends.port_names(scanner) if name]
            except Exception:  # RtMidi raises if a port goes during the listing. Keep those open.
                port_ids += [known for known in self._ports if known.api == api and known.name]
        return port_ids

    def _is_selected(self, port_id: _PortId) -> bool:
        """Return whether a port should be open."""
        if not self._opens_all:
            return port_id.stable in self._requested_ids
        # A Through port, or a bridge to a second API, would repeat another port's messages.
        return port_id.api == self._apis[0] and "through" not in (port_id.name or "").lower()

    def _remove_port(self, port_id: _PortId) -> None:
        """Close a port that has gone, end its notes and tell the user."""
        self._ports.pop(port_id).close()
        if port_id in self._receivers:
            self._receivers[port_id].handle_disconnect()
        self._notify(f"{port_id.label} has gone, so its notes end. It will play when it returns.")

    def _close_jack_clients(self) -> None:
        """Close every JACK port and JACK's scanner, after the server has died."""
        for port_id in [port_id for port_id in self._ports if port_id.api == backends.JACK]:
            self._remove_port(port_id)
        if scanner := self._scanners.pop(backends.JACK, None):
            scanner.delete()

    def _reconnect(self, api: str) -> None:
        """Open a new scanner for an API whose server died, if the server runs again."""
        if scanner := backends.open_client(api, backends.SCANNER_NAME):
            self._scanners[api] = scanner
            jack.on_server_death(self._close_jack_clients)

    def _find(self, query: str) -> _PortId:
        """Return the input that is named `query`, or else the only one whose name contains it."""
        inputs = [port_id for port_id in self._scan() if port_id.name]
        exact = [port_id for port_id in inputs if port_id.name == query]
        matches = exact or [port_id for port_id in inputs if query.lower() in port_id.label.lower()]
        if not matches:
            names = [VIRTUAL, NONE, *(port_id.label for port_id in inputs)]
            raise unknown_name_error("MIDI port", query, names, "`vapar devices` lists them")
        if len(matches) > 1 and not exact:
            choices = ", ".join(repr(port_id.name) for port_id in matches)
            raise VaparError(f"several MIDI ports match {query!r}; name one of {choices}")
        return matches[0]

    def close(self) -> None:
        """Close all ports and scanners."""
        while self._ports:
            self._ports.popitem()[1].close()
        while self._scanners:
            self._scanners.popitem()[1].delete()
