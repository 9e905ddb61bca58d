from support import eventually
from vapar.control import workers


def test_the_server_outlives_a_fault_of_its_thread(server, client, monkeypatch):
    def fail(*_):
        monkeypatch.undo()
        raise ZeroDivisionError

    workers.news.clear()
    monkeypatch.setattr(server.network, "receive", fail)
    eventually(lambda: workers.news)
    assert workers.news.pop() == "The OSC thread failed and starts again: ZeroDivisionError()"
    assert client.status()["voices"] == 0
