"""Who may do what, and what the disk gives away."""

import contextlib
import hashlib
import io
import re
import sqlite3
import zipfile

import pytest
from running_server import KEY, bearer

from lexnash import InputError
from lexnash.web import access, caps
from lexnash.web.access import Guesses, RateLimit, Refusal
from lexnash.web.context import Site
from lexnash.web.keyring import SECRET_NAME, as_code
from lexnash.web.routes import door
from lexnash.web.server import ROUTES
from lexnash.web.storage import backups
from lexnash.web.storage.store import FILE_NAME
from lexnash.web.workspace.by_name import new_setup

GOODS = ["Choir", "Judo"]
OPEN_TO_ALL = {route.path for route in door.router.routes} | {"/api/ballot/texts", "/api/ranking/texts"}


def routes(poll):
    for route in (route for module in ROUTES for route in module.router.routes if route.path not in OPEN_TO_ALL):
        path = route.path.format(poll=poll, name="instance.json", tab="people", person="3", ranker="3")
        yield from ((method, path) for method in route.methods)


def made_on(site, *agents):
    poll = site.polls.create(new_setup({"title": f"Of {agents[0]}", "goods": GOODS, "agents": list(agents)}))
    return poll, *site.ballots.passes(poll, site.polls.book(poll).rows["agents"]).values()


def test_every_route_needs_its_own_secret(server):
    (poll, tokens), (_, strangers) = (server.poll(GOODS, ["Ana", "Ben"]) for _ in range(2))
    assert len(list(routes(poll))) > 60
    for method, path in routes(poll):
        others = [KEY] if path.startswith("/api/ballot") else [tokens["Ana"], strangers["Ana"]]
        for headers in ({}, bearer(tokens["Ana"][:-1]), *map(bearer, others)):
            assert server.client.request(method, path, headers=headers, content="{").status_code == 401, (method, path)
    server.vote(tokens["Ana"], ["Choir"])
    assert [server.ballot(token)["ranking"] for token in (tokens["Ben"], strangers["Ana"])] == [[], []]


def test_a_polls_key_opens_no_other(server):
    body = {"title": "Mine", "goods": GOODS, "agents": ["Ana"]}
    own, (other, _) = server.organise("POST", json=body).json(), server.poll(GOODS, ["Ana"])
    headers, here = bearer(own["key"]), f"/polls/{own['id']}"
    assert server.client.get(f"/api{here}/instance", headers=headers).status_code == 200
    assert (
        server.client.get(
            f"/api/polls/{other}/instance", headers=bearer(own["key"].replace(own["id"], other))
        ).status_code
        == 401
    )
    with server.browsing() as browser, server.browsing() as colleague:
        send, _ = browser.sign_in(own["key"]), colleague.sign_in(own["key"])
        for method, path in (each for each in routes(other) if each[1] not in ("/", "/sign-out")):
            is_form = method == "POST" and not path.startswith("/api")
            reply = send(path) if is_form else browser.client.request(method, path, headers=headers)
            assert reply.status_code in (401, 403), (method, path)
        assert send(f"{here}/copy", title="B").status_code == 403
        assert re.findall(r'href="(/polls/\w+)"', browser.client.get("/").text) == [here]
        send(f"{here}/key")
        assert [each.client.get(here).status_code for each in (browser, colleague)] == [200, 401]
        assert server.client.get(f"/api{here}/instance", headers=headers).status_code == 401
        cookies = dict(browser.client.cookies)
        send("/sign-out")
        browser.client.cookies.update(cookies)
        assert browser.client.get(here).status_code == 401


def test_other_hosts_and_sites_are_refused(server):
    poll, _ = server.poll(GOODS, ["Ana"])
    assert server.client.get("/vote", headers={"Host": "other.invalid"}).status_code == 400
    for header in ({"Origin": "https://other.invalid"}, {"Sec-Fetch-Site": "cross-site"}):
        assert server.client.post(f"/api/polls/{poll}/solve", headers=bearer(KEY) | header).status_code == 403
    with server.browsing() as browser:
        assert browser.client.post("/session", content="wrong").status_code == 401
        browser.sign_in()
        assert "default-src 'none'" in browser.client.get(f"/polls/{poll}").headers["content-security-policy"]
        for path in (path for method, path in routes(poll) if method == "POST" and not path.startswith("/api")):
            assert browser.client.post(path).status_code == 403, path
        assert browser.client.get(f"/api/polls/{poll}/instance").status_code == 401


def test_a_rate_limit_is_for_each_client():
    limit = RateLimit(2, 1e-9)
    for client in "aab":
        limit.spend(client)
    with pytest.raises(Refusal, match="Too many"):
        limit.spend("a")


def test_guesses_are_slowed_and_a_school_is_not_locked_out(monkeypatch):
    now, (burst, rate) = [0.0], caps.GUESS_RATE
    monkeypatch.setattr(access.time, "monotonic", lambda: now[0])
    guesses, school = Guesses(), "2001:db8::1"
    for _ in range(5 * burst):
        assert guesses.wait(school) == 0
        guesses.was_right(school)
    for count in range(burst + 1000):  # wrong, and each from another address of that network
        now[0] += guesses.wait(f"2001:db8::{count + 2:x}")
    assert now[0] == pytest.approx(1000 / rate)
    assert guesses.wait(school) == pytest.approx(1 / rate) and guesses.wait("192.0.2.7") == 0
    with pytest.raises(Refusal):
        for _ in range(1000):
            guesses.wait(school)


def test_the_database_alone_gives_no_code_or_key(tmp_path):
    site = Site(tmp_path)
    poll, own = made_on(site, "Ana")
    keys = site.keyring.server_key, site.sessions.key_of(poll)
    session = site.sessions.open(keys[1].encode(), "")
    code = as_code(own.code)
    assert 5 * len(code) >= 40
    assert site.ballots.opened_by(own.code.lower().replace("0", "o").replace("1", "l"))["poll"] == poll
    site.close()
    stored = (tmp_path / FILE_NAME).read_bytes()
    for secret in (own.code, code):
        assert hashlib.sha256(secret.encode()).digest() not in stored
    assert not any(
        each.encode() in stored for each in (*own, code, *keys, session, (tmp_path / SECRET_NAME).read_text()[:20])
    )

    assert [Site(tmp_path, key).sessions.scopes(session) for key in ("", "a new key")] == [{poll}, set()]
    (tmp_path / SECRET_NAME).unlink()
    without = Site(tmp_path)
    assert without.keyring.server_key != keys[0] and without.sessions.key_of(poll) != keys[1]
    assert without.ballots.opened_by(own.code) is None and without.ballots.opened_by(own.token) is not None


def test_backups(tmp_path):
    site, elsewhere = Site(tmp_path / "a"), Site(tmp_path / "b")
    (poll, own), _ = made_on(site, "Ana"), made_on(site, "Wilhelmina")
    one, whole = backups.backup(site.store, poll), backups.backup(site.store)
    with zipfile.ZipFile(io.BytesIO(one)) as archive:
        assert archive.namelist() == [FILE_NAME] and b"Wilhelmina" not in archive.read(FILE_NAME)
    site.delete(poll)
    assert backups.restore(site.polls, whole) == (["Of Ana"], ["Of Wilhelmina"], False)
    assert backups.restore(elsewhere.polls, one) == (["Of Ana"], [], True)
    zipfile.ZipFile(io.BytesIO(whole)).extractall(tmp_path / "c")
    for each, secret in ((site, own.code), (elsewhere, own.token), (Site(tmp_path / "c"), own.code)):
        assert each.polls.book(each.ballots.opened_by(secret)["poll"]).ids["agents"].keys() == {"Ana"}
    with contextlib.closing(sqlite3.connect(tmp_path / FILE_NAME)) as foreign:
        foreign.execute("PRAGMA user_version = 2")
    with zipfile.ZipFile(sink := io.BytesIO(), "w") as archive:
        archive.write(tmp_path / FILE_NAME, FILE_NAME)
    for wrong in (b"PK", whole[:-30], sink.getvalue()):
        with pytest.raises(InputError, match="not a backup"):
            backups.restore(site.polls, wrong)
