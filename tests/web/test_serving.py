"""Starting and stopping, addresses and keys, and other programs that have the database open."""

import contextlib
import shutil
import signal
import socket
import sqlite3
import time
import unicodedata
from unittest import mock

import pytest
from running_server import Server

from lexnash import InputError, LexnashError
from lexnash.web import address, caps
from lexnash.web.context import Site
from lexnash.web.storage.store import FILE_NAME
from lexnash.web.workspace.setup import Setup

IMPATIENT = "from lexnash.web import caps; caps.LOCK_SECONDS = 0.3"
NAME = "Wilhelmina Quist"


def on_disk(folder):
    return b"".join(path.read_bytes() for path in folder.iterdir())


def opened(folder):
    return contextlib.closing(sqlite3.connect(folder / FILE_NAME, isolation_level=None))


def soon(holds):
    deadline = time.monotonic() + 60
    while not holds() and time.monotonic() < deadline:
        time.sleep(0.05)
    return holds()


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="Windows has no such signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGINT"])
def test_after_a_stop_the_one_file_holds_everything(name, tmp_path):
    usual = "import signal; signal.signal(signal.SIGHUP, signal.SIG_DFL)"  # even if the tests run under nohup
    with Server(tmp_path / "data", before=usual) as server, opened(server.data) as idle:
        poll, tokens = server.poll(["Choir"], ["Ana"])
        idle.execute("SELECT * FROM polls").fetchall()  # so SQLite does not tidy up by itself
        server.vote(tokens["Ana"], ["Choir"]).raise_for_status()
        server.organise("POST", f"/{poll}/solve")
        server.process.send_signal(getattr(signal, name))
        assert server.process.wait(60) == 0
        shutil.copy(server.data / FILE_NAME, tmp_path)
    assert Site(tmp_path).polls.problem(poll).plain.ranking("Ana") == [["Choir"]]


def test_names_go_as_soon_as_a_reader_lets_go(tmp_path):
    with Server(tmp_path, before=IMPATIENT) as server, opened(tmp_path) as backup:
        (first, _), (second, _), (_, tokens) = (server.poll(["Choir"], [name]) for name in (NAME, NAME, "Ana"))
        backup.execute("BEGIN").execute("SELECT * FROM ballots").fetchall()
        reply = server.organise("DELETE", f"/{first}")
        page = server.client.get(server.sign_in()(f"/polls/{second}/delete").json()["go"])
        assert (reply.status_code, reply.json()["state"]) == (202, "deleted")
        assert "still on the disk" in reply.json()["detail"] and "still on the disk" in page.text
        assert server.vote(tokens["Ana"], ["Choir"]).status_code == 200
        backup.execute("COMMIT")
        assert soon(lambda: NAME.encode() not in on_disk(tmp_path))
        poll, _ = server.poll(["Choir"], [NAME])
        assert server.organise("DELETE", f"/{poll}").status_code == 200
        assert NAME.encode() not in on_disk(tmp_path)


@pytest.mark.skipif(not shutil.which("pgrep"), reason="it needs pgrep to find the worker")
def test_a_locked_database_is_explained_and_loses_no_result(tmp_path):
    with Server(tmp_path, before=IMPATIENT) as server, opened(tmp_path) as other:
        (_, tokens), (solved, _) = (server.poll(["Choir"], ["Ana"]) for _ in range(2))
        send = server.sign_in()
        server.organise("POST", f"/{solved}/solve")
        other.execute("BEGIN IMMEDIATE")
        reply = server.vote(tokens["Ana"], ["Choir"])
        assert (reply.status_code, reply.headers["retry-after"]) == (503, "5")
        assert "nothing was saved. Try again" in reply.json()["detail"]
        assert "Another program" in send("/examples", example="everything").text
        assert server.ballot(tokens["Ana"])["ranking"] == []
        assert soon(lambda: not server.workers())
        time.sleep(0.6)  # longer than a request would wait
        other.execute("COMMIT")
        assert server.vote(tokens["Ana"], ["Choir"]).status_code == 200
        assert server.result(solved).json()["status"] == "optimal"


def test_a_full_disk_is_explained(tmp_path):
    store = (site := Site(tmp_path)).store
    store.run("PRAGMA max_page_count = 1")
    with pytest.raises(LexnashError, match="nothing was saved: database or disk is full"):
        site.uploads.create(Setup("A"), {"preferences": ("a.csv", bytes(10**6))})
    assert store.run("SELECT * FROM polls") == []


def test_scripts_have_their_type_whatever_the_system_says(tmp_path):
    with Server(tmp_path, before="import mimetypes; mimetypes.add_type('text/plain', '.js')") as server:
        for path, kind in (
            ("/static/ballot.js", "javascript"),
            ("/static/organiser.js", "javascript"),
            ("/style.css", "css"),
        ):
            assert server.client.get(path).headers["content-type"] == f"text/{kind}; charset=utf-8"
        assert server.client.get("/static/server.py").status_code == 404


def test_a_key_outside_ascii(tmp_path):
    key = "clé à"  # its last byte in UTF-8 is a space in Latin-1
    with Server(tmp_path, key=f"{key}\r") as server:
        for sent, status in (
            (key.encode(), 404),
            (key.encode("latin-1"), 404),
            (unicodedata.normalize("NFD", key).encode(), 404),
            (b"cle a", 401),
        ):
            reply = server.client.get("/api/polls/none/result", headers={"Authorization": b"Bearer " + sent})
            assert reply.status_code == status
        assert server.client.post("/session", content=key.encode()).status_code == 204


def test_a_url_outside_ascii(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with Server(tmp_path, options=["--port", str(port), "--url", "https://Wahl.Straße.example:443/"]) as server:
        assert server.url == "https://wahl.xn--strae-oqa.example"
        server.client.base_url = f"http://127.0.0.1:{port}"  # where the proxy would send it
        host = {"Host": "wahl.xn--strae-oqa.example", "Origin": server.url}
        reply = server.client.post("/session", content=server.key, headers=host)
        assert (reply.status_code, "Secure" in reply.headers["set-cookie"]) == (204, True)


@pytest.mark.parametrize(
    "url", ["a.example", "ftp://a", "http://a/b", "http://a:x", "http://u@a", "http://☃..", "http://"]
)
def test_a_bad_url_is_refused(url):
    with pytest.raises(InputError, match="--url takes"):
        address.public_address(url)


@pytest.mark.parametrize(
    ("host", "has_both", "shown"),
    [("::", True, "127.0.0.1"), ("::", False, "[::1]"), ("[::0]", False, "[::1]"), ("0.0.0.0", True, "127.0.0.1")],
)
def test_the_link_is_of_a_family_that_is_listened_on(host, has_both, shown, monkeypatch):
    """With a stand-in for the socket, so that nothing listens beyond loopback."""
    create = mock.Mock()
    create.return_value.getsockname.return_value = ("::" if ":" in host else host, 8000)
    monkeypatch.setattr(socket, "create_server", create)
    monkeypatch.setattr(socket, "has_dualstack_ipv6", lambda: has_both)
    listener = address.listen(host, 8000)
    assert (listener.address, listener.is_everywhere) == (f"http://{shown}:8000", True)
    assert create.call_args.kwargs["dualstack_ipv6"] == (has_both and ":" in host)


def test_a_browser_gets_a_page_for_every_refusal(server):
    large = bytes(caps.UPLOAD_BYTES + 1)
    with server.browsing() as browser:
        browser.sign_in()
        broken = {"content-type": "multipart/form-data"}
        for reply, status, words in (
            (
                browser.client.post("/files", files={"preferences": ("a.csv", large)}),
                413,
                "limit of 32 MB. Save only the table",
            ),
            (browser.client.get("/nowhere"), 404, "no such page"),
            (browser.client.get("/vote", headers={"Host": "other.invalid:x"}), 400, "does not answer to that name"),
            (browser.client.post("/files", content=b"x", headers=broken), 400, "That was not done"),
        ):
            assert (reply.status_code, reply.headers["content-type"][:9]) == (status, "text/html")
            assert words in reply.text
    assert "limit of 32 MB" in server.organise("POST", content=large).json()["detail"]
