from support import wait_until
from vapar.control import workers


def test_the_server_outlives_a_fault_of_its_thread(server, client, monkeypatch):
    def fail(*_):
        monkeypatch.undo()
        raise ZeroDivisionError

    workers.notices.clear()
    monkeypatch.setattr(server.network, "receive", fail)
    wait_until(lambda: workers.notices)
    assert workers.notices.pop() == "The OSC thread failed and starts again: ZeroDivisionError()"
    assert client.status()["voices"] == 0
