"""The server recovers from bugs of its own."""

from support import wait_until
from vapar.control import restarting_thread


def test_the_server_thread_restarts_after_an_exception(server, client, monkeypatch):
    def fail(*_):
        monkeypatch.undo()
        raise ZeroDivisionError

    restarting_thread.notices.clear()
    monkeypatch.setattr(server.network, "receive", fail)
    wait_until(lambda: restarting_thread.notices)
    assert (
        restarting_thread.notices.pop()
        == "The OSC thread failed and starts again: ZeroDivisionError()"
    )
    assert client.status()["voices"] == 0
