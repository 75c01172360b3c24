"""`lexnash serve` in a process of its own, on loopback."""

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
    def __init__(self, data, key=KEY):
        environment = {name: value for name, value in os.environ.items() if name != "LEXNASH_KEY"}
        self.process = subprocess.Popen(
            [sys.executable, "-m", "lexnash", "serve", "--port", "0", "--data", data],
            env=environment | ({"LEXNASH_KEY": key} if key else {}),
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

    def poll(self, goods, agents, **rules):
        made = self.organise("POST", json={"title": "A poll", "goods": goods, "agents": agents, "rules": rules})
        return made.raise_for_status().json().values()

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
