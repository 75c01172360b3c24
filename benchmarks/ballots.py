"""The web app under load, on loopback."""

import contextlib
import http.client
import json
import os
import random
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from measure import SEED, heading, row

PEOPLE, SENDERS, KEY = 5000, 30, "benchmark"
GOODS = [f"g{number}" for number in range(250)]


def ask(port, method, path, secret, body=None):
    started, connection = time.perf_counter(), http.client.HTTPConnection("127.0.0.1", port)
    connection.request(method, f"/api/{path}", body and json.dumps(body), {"Authorization": f"Bearer {secret}"})
    reply = connection.getresponse()
    answer = json.load(reply)
    connection.close()
    if reply.status >= 300:
        raise RuntimeError(answer)
    return answer, time.perf_counter() - started


def _vote(port, tokens, label):
    rng = random.Random(SEED)
    ballots = [(token, {"ranking": rng.sample(GOODS[: rng.choice([40, 250])], 10)}) for token in tokens]
    with ThreadPoolExecutor(SENDERS) as senders:
        started = time.perf_counter()
        times = sorted(senders.map(lambda ballot: ask(port, "PUT", "ballot", *ballot)[1], ballots))
    rate = len(times) / (time.perf_counter() - started)
    row(
        label, f"{len(times):,}", round(rate), *(round(1000 * times[int(q * (len(times) - 1))]) for q in (0.5, 0.99, 1))
    )


@contextlib.contextmanager
def serving(data):
    """Yields the port."""
    command = [sys.executable, "-m", "lexnash", "serve", "--port", "0", "--data", data]
    with subprocess.Popen(command, env=os.environ | {"LEXNASH_KEY": KEY}, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield int(re.search(r":(\d+)/", server.stdout.readline())[1])
        finally:
            server.terminate()


def web(places):
    """Ballots a second, alone and while 5,000 people with three goods each are solved."""
    heading("The web app", "while", "ballots", "a second", "median, ms", "99%, ms", "slowest, ms")
    with serving(places.scratch / "web") as port:
        poll = {"title": "School", "goods": GOODS, "agents": [f"p{number}" for number in range(PEOPLE)]}
        first, second = (
            ask(port, "POST", "polls", KEY, poll | {"rules": {"copies": 60, "max_goods": 3}})[0] for _ in range(2)
        )
        _vote(port, first["tokens"].values(), "idle")
        ask(port, "POST", f"polls/{first['id']}/solve", KEY)
        started = time.perf_counter()
        _vote(port, list(second["tokens"].values())[:3000], "a solve runs")
        while "status" not in (result := ask(port, "GET", f"polls/{first['id']}/result", KEY)[0]):
            time.sleep(0.2)
        print(f"\nThat solve was {result['status']}, with its reports, in {time.perf_counter() - started:.0f} s.")
