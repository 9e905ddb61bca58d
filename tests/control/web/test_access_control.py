"""Which requests the web server refuses, and what it announces."""

import contextlib
import json

import pytest

from support import wait_until
from vapar.control.web import access_control, mdns, server, uploads
from vapar.engine import VaparError

_WEBSOCKET_HEADERS = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec_WebSocket_Version": "13",
    "Sec_WebSocket_Key": "dmFwYXIgdGVzdCBrZXkhIQ==",
}


def upload(web, path, *files):
    """Post files, each a name and its bytes, as a multipart form. Return the response."""
    head = b'--cut\r\nContent-Disposition: form-data; name="file"; filename="%s"\r\n\r\n'
    body = b"".join(head % name.encode() + data + b"\r\n" for name, data in files) + b"--cut--\r\n"
    return web.fetch(path, "POST", body, Content_Type="multipart/form-data; boundary=cut")


@pytest.fixture
def announced(monkeypatch):
    """Replace zeroconf by a mock, and return the list of the services that are registered."""
    services = []

    class Zeroconf(contextlib.nullcontext):
        def __init__(self, _):
            super().__init__(self)

        async def async_register_service(self, service, **_):
            services.append((service.type, service.port))

    monkeypatch.setattr(mdns, "AsyncZeroconf", Zeroconf)
    return services


@pytest.fixture
def networked_web(serve, announced, monkeypatch):
    """Return a server that acts as if it were on the network, though it is on loopback."""
    with monkeypatch.context() as patch:
        patch.setattr(access_control, "is_loopback", lambda _: False)
        return serve()


@pytest.mark.parametrize("path", ["/", "/panel/", "/panel/files"])
def test_a_foreign_host_or_origin_is_refused(web, path):
    assert web.fetch(path, Host=f"localhost:{web.port}").status == 200
    assert web.fetch(path, Host=f"pages.example:{web.port}").status == 403
    for origin in ("http://pages.example", "null", f"http://127.0.0.1:{web.port + 1}"):
        assert web.fetch(path, Origin=origin).status == 403


@pytest.mark.parametrize("path", ["/", "/panel/socket"])
def test_another_page_cannot_open_a_socket(web, path):
    assert (
        web.fetch(path, Origin=f"http://127.0.0.1:{web.port}", **_WEBSOCKET_HEADERS).status == 101
    )
    assert web.fetch(path, Origin="http://pages.example", **_WEBSOCKET_HEADERS).status == 403


def test_on_the_network_the_panel_needs_its_token(networked_web):
    for path in ("/panel/", "/panel/files", "/panel/socket", "/panel/?token=wrong"):
        assert networked_web.fetch(path).status == 401
    assert upload(networked_web, "/panel/training?name=x", ("a.wav", b"")).status == 401
    cookie = networked_web.fetch(
        networked_web.panel_url[networked_web.panel_url.index("/panel") :]
    ).getheader("Set-Cookie")
    assert networked_web.fetch("/panel/files", Cookie=cookie.partition(";")[0]).status == 200


def test_on_the_network_both_services_are_announced(networked_web, announced):
    wait_until(lambda: len(announced) == 2)
    assert dict(announced) == {
        "_oscjson._tcp.local.": networked_web.port,
        "_osc._udp.local.": networked_web.client.port,
    }


def test_on_loopback_nothing_is_announced(announced, web):
    assert web.fetch("/?HOST_INFO").status == 200
    web.close()
    assert announced == []


@pytest.mark.parametrize("path", ["/panel/../server.py", "/panel/..%2Fserver.py", "/panel/x.py"])
def test_only_the_panels_static_files_are_served(web, path):
    assert web.fetch(path).status == 404


def test_the_error_for_a_taken_port_names_it(web):
    with pytest.raises(VaparError, match=f"port {web.port}: it is in use"):
        server.WebServer(web._osc, "127.0.0.1", web.port)


def test_files_outside_the_folders_are_neither_listed_nor_used(web, tmp_path, dull_patch):
    (tmp_path / "linked.yaml").symlink_to(dull_patch)
    (tmp_path / "own.yaml").write_text("model: violin")
    names = {file["name"] for file in json.loads(web.fetch("/panel/files").text)["patches"]}
    assert "own" in names and "linked" not in names
    outside = f"/panel/reconstruct?way=contour&model={dull_patch.parent / 'model.vapar'}"
    assert "may not read" in upload(web, outside, ("a.wav", b"")).text


def test_a_bad_upload_is_explained_and_leaves_nothing(web, tmp_path, monkeypatch):
    path = "/panel/reconstruct?way=contour&model=violin"
    refusal = upload(web, path, ("../../notes.txt", b"no sound"))
    assert refusal.status == 400 and "notes.txt: it is damaged or not a sound" in refusal.text
    monkeypatch.setattr(uploads, "MAX_RECORDING_BYTES", 1 << 20)
    refusal = upload(web, path, ("large.wav", bytes((1 << 20) + 1)))
    assert (refusal.status, refusal.text) == (413, "an upload can hold 1 MB in 1 file(s)")
    assert list(tmp_path.iterdir()) == []


def test_training_never_replaces_a_model(web, tmp_path):
    (tmp_path / "mine.vapar").write_text("precious")
    assert "already" in upload(web, "/panel/training?name=mine", ("a.wav", b"")).text
    assert (tmp_path / "mine.vapar").read_text() == "precious"
