import os
import socket
import time
from types import SimpleNamespace

import pytest


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    """Every download goes to a port of our own on which nothing listens."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("SEIZURENET_MIRROR", f"http://127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setenv("no_proxy", "*")
        yield os.environ["SEIZURENET_MIRROR"]


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The seconds between tries, which are noted instead of slept."""
    noted = []
    clock = SimpleNamespace(sleep=noted.append, time=time.time)
    monkeypatch.setattr("urllib3.util.retry.time", clock)
    return noted
