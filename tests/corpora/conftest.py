import socket

import pytest


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    """Every download goes to a port of our own on which nothing listens."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("SEIZURENET_MIRROR", f"http://127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setenv("no_proxy", "*")
        yield
