import json
import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import pytest
from running_server import KEY, Server, bearer

import lexnash
from lexnash.web import caps, pages
from lexnash.web.access import RateLimit, Refusal
from lexnash.web.polls import Polls
from lexnash.web.store import FILE_NAME, Store

GOODS = ["Choir", "<script>", "=1+1"]
SAMPLE = Path(__file__).parents[1] / "data" / "database-1"


def test_a_poll_from_start_to_finish(server):
    poll, tokens = server.poll(GOODS, ["Ana", "Ben", "Cy"], max_goods=1)
    assert server.ballot(tokens["Ana"]) == {"agent": "Ana", "goods": GOODS, "ranking": [], "received": None}
    for agent, ranking in (("Ana", ["=1+1"]), ("Ana", ["Choir", ["<script>", "=1+1"]]), ("Ben", ["Choir"])):
        assert server.vote(tokens[agent], ranking).status_code == 200
    assert {
        server.organise(*call).status_code for call in (("GET", f"/{poll}/result"), ("POST", f"/{poll}/publish"))
    } == {409}
    result, instance = server.solve(poll).json(), server.organise("GET", f"/{poll}/instance").json()
    assert (result["allocation"]["Ben"], result["unserved"], instance["rankings"]["Cy"]) == (["Choir"], ["Cy"], [])
    assert lexnash.verify(lexnash.Instance.from_dict(instance), result).status == "optimal"
    assert (server.vote(tokens["Cy"], GOODS).status_code, server.ballot(tokens["Ben"])["received"]) == (409, None)

    server.organise("POST", f"/{poll}/publish").raise_for_status()
    assert {agent: server.ballot(token)["received"] for agent, token in tokens.items()} == result["allocation"]
    shown = server.client.get("/api/ballot/details", headers=bearer(tokens["Ana"])).text
    assert "went to someone else" in shown and "Ben" not in shown
    stored = b"".join(path.read_bytes() for path in server.data.iterdir())
    assert not any(secret.encode() in stored for secret in (KEY, *tokens.values()))

    server.organise("DELETE", f"/{poll}").raise_for_status()
    assert server.vote(tokens["Ana"], []).status_code == 401
    assert server.organise("GET", f"/{poll}/instance").status_code == 404


def test_every_route_needs_its_own_secret(server):
    (poll, tokens), (_, strangers) = (server.poll(GOODS, ["Ana", "Ben"]) for _ in range(2))
    routes = [(m, path) for path, own in server.client.get("/openapi.json").json()["paths"].items() for m in own]
    routes += [(method, route.path) for route in pages.private.routes for method in route.methods]
    assert len(routes) > 15
    for method, path in [*routes, ("GET", "/api/ballot/details")]:
        others = [KEY] if "ballot" in path else [tokens["Ana"], strangers["Ana"]]
        for headers in ({}, bearer("wrong"), bearer(tokens["Ana"][:-1]), *map(bearer, others)):
            url = path.format(poll=poll, action="delete", name="instance.json")
            assert server.client.request(method, url, headers=headers, content="{").status_code == 401, (method, path)
    server.vote(tokens["Ana"], ["Choir"])
    assert [server.ballot(token)["ranking"] for token in (tokens["Ben"], strangers["Ana"])] == [[], []]


@pytest.mark.parametrize(
    "change",
    [{"goods": []}, {"goods": ["A", "A"]}, {"agents": [1]}, {"agents": "Ana"}, {"title": None}, {"title": "\ud800"},
     {"rules": []}, {"rules": {"copys": 2}}, {"rules": {"copies": -1}}, {"rules": {"rules": "a.json"}},
     {"rules": {"keep": "a.json"}}, {"rules": {"forbidden": {"Zed": ["Choir"]}}}, {"other": 1}],
)  # fmt: skip
def test_a_bad_poll_is_refused(server, change):
    body = json.dumps({"title": "T", "goods": GOODS, "agents": ["Ana"], "rules": {}} | change)
    assert server.organise("POST", content=body).status_code == 422


def test_a_bad_ballot_changes_nothing(server):
    _, tokens = server.poll(GOODS, ["Ana"])
    server.vote(tokens["Ana"], ["Choir"])
    for ranking in (["Choir", "Choir"], ["Opera"], "Choir", None, [1], [[["Choir"]]], [{}]):
        assert server.vote(tokens["Ana"], ranking).status_code == 422, ranking
    large = b" " * (caps.BALLOT_BYTES + 1)
    for body, status in ((b"\xff", 422), (b"[" * 10**5, 422), (large, 413), (iter([large]), 413)):
        assert server.client.put("/api/ballot", headers=bearer(tokens["Ana"]), content=body).status_code == status
    assert server.ballot(tokens["Ana"])["ranking"] == ["Choir"]


def test_other_hosts_and_sites_are_refused(server):
    poll, _ = server.poll(GOODS, ["Ana"])
    assert server.client.get("/vote", headers={"Host": "other.invalid"}).status_code == 400
    for header in ({"Origin": "https://other.invalid"}, {"Sec-Fetch-Site": "cross-site"}):
        assert server.client.post(f"/api/polls/{poll}/solve", headers=bearer(KEY) | header).status_code == 403
    with httpx.Client(base_url=server.url, trust_env=False) as browser:
        assert browser.post("/session", content="wrong").status_code == 401
        browser.post("/session", content=KEY).raise_for_status()
        page = browser.get(f"/polls/{poll}")
        assert "default-src 'none'" in page.headers["content-security-policy"]
        assert browser.post(f"/polls/{poll}/delete").status_code == 403
        assert browser.get(f"/api/polls/{poll}/instance").status_code == 401
        proof = re.search(r'name="proof" value="(\w+)"', page.text)[1]
        assert browser.post(f"/polls/{poll}/delete", data={"proof": proof}).status_code == 303


def test_a_rate_limit_is_for_each_client():
    limit = RateLimit(2, 1e-9)
    for client in "aab":
        limit.spend(client)
    with pytest.raises(Refusal, match="Too many"):
        limit.spend("a")


def test_a_clash_is_named(server):
    poll, tokens = server.poll(GOODS, ["Ana"], min_copies=1, max_goods=1)
    server.vote(tokens["Ana"], GOODS)
    reply = server.solve(poll)
    assert (reply.status_code, set(reply.json()["rules"])) == (422, {"min_copies", "max_goods"})


@pytest.mark.skipif(not shutil.which("pgrep"), reason="it needs pgrep to find the worker")
def test_a_worker_that_dies_leaves_an_error(server):
    poll, _ = server.poll(GOODS, ["Ana"])
    server.organise("POST", f"/{poll}/solve")
    while not (workers := server.workers()):
        time.sleep(0.01)
    os.kill(workers[0], signal.SIGKILL)
    assert "ended without a result" in server.result(poll).json()["detail"]
    assert server.solve(poll).status_code == 200


def test_no_acknowledged_ballot_is_lost(tmp_path):
    def send(agent, ranking):
        try:
            return server.vote(tokens[agent], ranking).status_code == 200
        except httpx.TransportError:
            return False

    agents = [f"p{number}" for number in range(300)]
    with Server(tmp_path) as server, ThreadPoolExecutor(30) as senders:
        poll, tokens = server.poll(GOODS, agents, copies=100, max_goods=1)
        assert all(senders.map(send, agents, [GOODS] * 300))
        again = [senders.submit(send, agent, GOODS[::-1]) for agent in agents]
        again[40].result()
        server.process.kill()
        acknowledged = {agent for agent, sent in zip(agents, again) if sent.result()}
    with Server(tmp_path) as server:
        rankings = server.organise("GET", f"/{poll}/instance").json()["rankings"]
        assert acknowledged and all(rankings[agent] == GOODS[::-1] for agent in acknowledged)
        assert all(own in (GOODS, GOODS[::-1]) for own in rankings.values()) and len(rankings) == 300
        server.organise("POST", f"/{poll}/solve")
    with Server(tmp_path) as server:
        assert "server stopped" in server.result(poll).json()["detail"]
        assert server.solve(poll).json()["status"] == "optimal"


def test_the_first_database_opens_whole(tmp_path):
    shutil.copy(SAMPLE / FILE_NAME, tmp_path)
    expected, polls = json.loads((SAMPLE / "expected.json").read_text()), Polls(Store(tmp_path))
    instance = polls.source(expected["poll"]).instance()
    assert instance.to_dict() == lexnash.Instance.from_dict(expected["instance"]).to_dict()
    assert (
        lexnash.verify(instance, json.loads(polls.store.file(expected["poll"], "result.json")[1])).status == "optimal"
    )
    shares = {
        agent: json.loads(polls.ballot(token)["share"])["received"] for agent, token in expected["tokens"].items()
    }
    assert shares == expected["allocation"]
    assert len(polls.source(expected["file"]).instance().agents) == 14


def test_a_newer_database_is_left_alone(tmp_path):
    sqlite3.connect(tmp_path / FILE_NAME).execute("PRAGMA user_version = 999")
    with pytest.raises(lexnash.InputError, match="a newer lexnash"):
        Store(tmp_path)


def test_without_the_extra_it_names_the_command():
    script = "import sys; sys.modules['fastapi'] = None; sys.argv[1:] = ['serve']; from lexnash.cli import main; main()"
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ran.returncode, 'pip install "lexnash[web]"' in ran.stderr) == (2, True)
