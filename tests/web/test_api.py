import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from running_server import KEY, Server, bearer

import lexnash
from lexnash.web import caps
from lexnash.web.storage.store import FILE_NAME, Store

GOODS = ["Choir", "<script>", "=1+1"]


def test_a_poll_from_start_to_finish(server):
    poll, tokens = server.poll(GOODS, ["Ana", "Ben", "Cy"], max_goods=1)
    assert server.ballot(tokens["Ana"]) == {
        "agent": "Ana",
        "goods": GOODS,
        "offered": GOODS,
        "ranking": [],
        "received": None,
    }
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


@pytest.mark.parametrize(
    "change",
    [{"goods": []}, {"goods": ["A", "A"]}, {"agents": [1]}, {"agents": "Ana"}, {"title": None}, {"title": "\ud800"},
     {"rules": []}, {"rules": {"copys": 2}}, {"rules": {"copies": -1}}, {"rules": {"rules": "a.json"}},
     {"rules": {"keep": "a.json"}}, {"rules": {"forbidden": {"Zed": ["Choir"]}}}, {"other": 1},
     {"ballot": 3}, {"ballot": {"min": -1}}, {"ballot": {"by": "Period"}}, {"ballot": {"max": 1}},
     {"ballot": {"by": "P"}, "rules": {"facts": {"goods": {"Choir": {"P": 1}}}}}],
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


PERIODS = {"goods": {good: {"Period": good[-2:]} for good in ("Clay am", "Judo am", "Yoga am", "Clay pm", "Judo pm")}}


def test_a_ranking_for_each_period(server):
    rules = {"facts": PERIODS | {"agents": {"Ana": {"Year": 7}, "Ben": {"Year": 9}}}}
    rules["quotas"] = [{"agents": {"Year": {"max": 8}}, "goods": ["Judo pm"], "max": 0}]
    poll, tokens = server.poll(list(PERIODS["goods"]), ["Ana", "Ben"], {"by": "Period", "min": 2}, **rules)
    shown = server.ballot(tokens["Ana"])
    assert (shown["offered"], shown["ranking"]) == (shown["goods"][:-1], {"am": [], "pm": []})
    ranking = {"am": ["Yoga am", ["Clay am", "Judo am"]], "pm": ["Clay pm"]}
    for wrong in (["Clay am", "Judo am"], {"am": ranking["am"]}, ranking | {"pm": ["Clay am"]}, ranking | {"eve": []}):
        assert server.vote(tokens["Ana"], wrong).status_code == 422, wrong
    assert [server.vote(tokens[agent], ranking).status_code for agent in ("Ana", "Ben")] == [200, 422]
    assert server.ballot(tokens["Ana"])["ranking"] == ranking
    instance = lexnash.Instance.from_dict(server.instance(poll))
    assert [str(instance.value("Ana", good)) for good in instance.goods] == ["1/3", "1/3", "1", "1", "0"]
    assert "Year" not in server.client.get("/api/ballot/details", headers=bearer(tokens["Ana"])).text

    assert server.organise("POST", f"/{poll}/changes", json={"add_goods": ["Golf"]}).status_code == 422
    change = {"add_goods": ["Golf", "Tea (pm)"], "facts": {"goods": {"Golf": {"Period": "am"}}}}
    server.organise("POST", f"/{poll}/changes", json=change).raise_for_status()
    assert [server.instance(poll)["facts"]["goods"][own]["Period"] for own in change["add_goods"]] == ["am", "pm"]


def test_ballots_links_and_rules_follow_a_change(server):
    rules = {"copies": 2, "max_goods": {"Ana": 1}, "forbidden": {"Ben": ["Chior", "Golf"]}, "together": [["Ana", "Cy"]]}
    rules["quotas"] = [{"goods": ["Golf"], "max": 0}, {"agents": ["Ana", "Cy"], "each": "good", "max": 2}]
    poll, tokens = server.poll(["Chior", "Judo", "Golf"], ["Ana", "Ben", "Cy"], **rules)
    server.vote(tokens["Ana"], ["Golf", ["Chior", "Judo"]])
    before = server.instance(poll)
    for wrong in (
        {"rename_goods": {"Chior": "Judo"}}, {"add_agents": ["Di"], "remove_goods": ["Opera"]}, {"add_goods": "Tea"},
        {"remove_agents": ["Ana", "Ben", "Cy"]}, {"rename_agents": {"Ana": ""}}, {"add_agents": ["Ana"]}, {"add": []},
    ):  # fmt: skip
        assert server.organise("POST", f"/{poll}/changes", json=wrong).status_code == 422, wrong
    assert server.instance(poll) == before

    change = {"rename_goods": {"Chior": "Choir"}, "rename_agents": {"Ana": "Ben", "Ben": "Ana"}, "add_goods": ["Tea"]}
    change |= {"remove_goods": ["Golf"], "remove_agents": ["Cy"], "add_agents": ["Cy"]}
    added = server.organise("POST", f"/{poll}/changes", json=change).json()["tokens"]
    assert server.instance(poll) == {
        "format": 1, "goods": ["Choir", "Judo", "Tea"], "rankings": {"Ben": [["Choir", "Judo"]], "Ana": [], "Cy": []},
        "copies": 2, "max_goods": {"Ben": 1}, "forbidden": {"Ana": ["Choir"]},
        "quotas": [{"name": "quota 1", "agents": ["Ben"], "each": "good", "max": 2}],
    }  # fmt: skip
    assert (server.ballot(tokens["Ana"])["agent"], list(added)) == ("Ben", ["Cy"])
    assert [server.vote(token, ["Tea"]).status_code for token in (tokens["Cy"], added["Cy"])] == [401, 200]


def test_a_paper_ballot_and_a_new_name_after_the_solve(server):
    poll, tokens = server.poll(["Chior", "Judo"], ["Ana", "Ben"], max_goods=1)
    server.vote(tokens["Ana"], ["Chior"])
    server.solve(poll).raise_for_status()
    server.organise("POST", f"/{poll}/publish")
    server.organise("POST", f"/{poll}/changes", json={"rename_goods": {"Chior": "Choir"}})
    result = server.result(poll).json()
    assert server.ballot(tokens["Ana"])["received"] == result["allocation"]["Ana"] == ["Choir"]
    assert lexnash.verify(lexnash.Instance.from_dict(server.instance(poll)), result).status == "optimal"

    for agent, status in (("Zed", 422), ("Ben", 200)):
        assert (
            server.organise("PUT", f"/{poll}/ballots", json={"agent": agent, "ranking": ["Judo"]}).status_code == status
        )
    assert server.ballot(tokens["Ben"])["ranking"] == ["Judo"]
    assert (server.result(poll).status_code, server.organise("POST", f"/{poll}/publish").status_code) == (409, 409)


def test_a_newer_database_is_left_alone(tmp_path):
    sqlite3.connect(tmp_path / FILE_NAME).execute("PRAGMA user_version = 999")
    with pytest.raises(lexnash.InputError, match="a newer lexnash"):
        Store(tmp_path)


def test_without_the_extra_it_names_the_command():
    script = "import sys; sys.modules['fastapi'] = None; sys.argv[1:] = ['serve']; from lexnash.cli import main; main()"
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ran.returncode, 'pip install "lexnash[web]"' in ran.stderr) == (2, True)
