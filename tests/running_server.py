"""`lexnash serve` in a process of its own, on loopback."""

import contextlib
import copy
import os
import re
import subprocess
import sys
import time

import httpx

KEY = "the key of the tests"


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


class Server:
    """`before` is Python to run first in its process."""

    def __init__(self, data, key=KEY, *, options=(), before="", settings=None):
        environment = {name: value for name, value in os.environ.items() if not name.startswith("LEXNASH_")}
        start = ["-c", f"{before}; from lexnash.cli import main; main()"] if before else ["-m", "lexnash"]
        self.process = subprocess.Popen(
            [sys.executable, *start, "serve", "--port", "0", "--data", data, *options],
            env=environment | ({"LEXNASH_KEY": key} if key else {}) | (settings or {}),
            stdout=subprocess.PIPE,
            text=True,
        )
        self.data, self.link = data, re.search(r"http\S+", self.process.stdout.readline())[0]
        self.url, _, made = self.link.partition("/#key=")
        self.url, self.key = self.url.rstrip("/"), key or made
        self.client = httpx.Client(base_url=self.url, timeout=60, trust_env=False)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.close()
        self.process.kill()
        self.process.communicate()

    def organise(self, method, path="", **options):
        return self.client.request(method, f"/api/polls{path}", headers=bearer(self.key), **options)

    def poll(self, goods, agents, ballot=None, **rules):
        body = {"title": "A poll", "goods": goods, "agents": agents, "rules": rules, "ballot": ballot}
        made = self.organise("POST", json=body).raise_for_status().json()
        return made["id"], made["tokens"]

    def instance(self, poll):
        return self.organise("GET", f"/{poll}/instance").raise_for_status().json()

    def vote(self, token, ranking):
        return self.client.put("/api/ballot", headers=bearer(token), json={"ranking": ranking})

    def ballot(self, token):
        return self.client.get("/api/ballot", headers=bearer(token)).json()

    def result(self, poll):
        while (reply := self.organise("GET", f"/{poll}/result")).status_code == 202:
            time.sleep(0.1)
        return reply

    def solve(self, poll):
        self.organise("POST", f"/{poll}/solve").raise_for_status()
        return self.result(poll)

    def workers(self):
        listed = subprocess.run(["pgrep", "-P", str(self.process.pid), "-f", "spawn_main"], capture_output=True)
        return list(map(int, listed.stdout.split()))

    @contextlib.contextmanager
    def browsing(self):
        """The same server through a client of its own, so that no other test gets its session."""
        browser = copy.copy(self)
        with httpx.Client(base_url=self.url, timeout=60, trust_env=False) as browser.client:
            yield browser

    def sign_in(self, key=None):
        """Returns a function that sends one of the organiser's forms, as the pages' script does."""
        self.client.post("/session", content=(key or self.key).encode()).raise_for_status()
        proof = re.search(r'name="proof" value="(\w+)"', self.client.get("/").text)[1]

        def send(path, files=None, **fields):
            headers = {"Accept": "application/json"}
            return self.client.post(path, data={"proof": proof, **fields}, files=files, headers=headers)

        return send
