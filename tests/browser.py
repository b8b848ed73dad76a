"""Open a local page in headless Chromium."""

import html
import json
import os
import re
import select
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

# The page under test forbids other scripts, so one around it reads it through a frame.
_PROBE = """<!doctype html><meta charset="utf-8"><pre id="found"></pre>
<iframe src="%s" style="width: %dpx; height: 900px; border: 0"></iframe>
<script>
onload = () => {
  const page = frames[0].document, root = page.documentElement;
  found.textContent = JSON.stringify({
    title: page.title,
    text: page.body.innerText,
    images: page.images.length,
    broken_images: [...page.images].filter(i => !i.naturalWidth).map(i => i.alt),
    scripts: page.scripts.length,
    external: [...page.querySelectorAll("[src], [href]")]
      .map(e => e.getAttribute("src") ?? e.getAttribute("href"))
      .filter(address => !/^(data:|#)/.test(address)),
    overflows: root.scrollWidth > root.clientWidth,
    height: root.scrollHeight,
  });
};
</script>"""


@dataclass
class Page:
    title: str
    text: str
    images: int
    broken_images: list
    scripts: int
    external: list
    overflows: bool
    height: int


def _command(folder):
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("Chromium is not installed")
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        f"--user-data-dir={Path(folder) / 'profile'}",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    return [program, *flags]


def _chromium(folder, *arguments):
    command = [*_command(folder), *arguments]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180, check=True)
    return done.stdout


def open_page(path, width=1200):
    """What a reader gets from the page. Skips the test where there is no Chromium."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        probe = Path(folder) / "probe.html"
        probe.write_text(_PROBE % (Path(path).resolve().as_uri(), width), encoding="utf-8")
        dom = _chromium(folder, "--allow-file-access-from-files", "--dump-dom", probe.as_uri())
    return Page(**json.loads(html.unescape(re.search(r'id="found">(.*?)</pre>', dom, re.S)[1])))


def check_page(path, width=1200, scripts=0):
    """Open a page, and assert what holds for every page that SeizureNet writes."""
    page = open_page(path, width)
    assert not page.broken_images
    assert not page.external
    assert page.scripts == scripts
    assert not page.overflows
    assert "no medical device" in page.text
    return page


def screenshot(path, picture, width=1100, height=1400):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        size, address = f"--window-size={width},{height}", Path(path).resolve().as_uri()
        _chromium(folder, "--hide-scrollbars", size, f"--screenshot={picture}", address)


class Tab:
    """A page under a user's keys and mouse, through Chromium's debugging pipe."""

    def __init__(self, process, downloads):
        self._process, self._unread, self._session = process, b"", {}
        self.downloads, self._events = downloads, []
        saving = {"behavior": "allow", "downloadPath": str(downloads), "eventsEnabled": True}
        self.send("Browser.setDownloadBehavior", **saving)
        target = self.send("Target.createTarget", url="about:blank")
        self._session = self.send("Target.attachToTarget", **target, flatten=True)
        self.send("Page.enable")

    def _until(self, wanted):
        while not (found := next(filter(wanted, self._events), None)):
            assert select.select([self._process.stdout], [], [], 180)[0], "Chromium is silent"
            received = self._process.stdout.read(2**20)
            assert received, "Chromium has ended"
            *whole, self._unread = (self._unread + received).split(b"\0")
            self._events += map(json.loads, whole)
        self._events.remove(found)
        return found

    def send(self, method, **params):
        message = {"id": 1, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        answer = self._until(lambda message: "id" in message)
        assert "error" not in answer, answer
        return answer["result"]

    def value(self, expression):
        """Once the page has finished drawing."""
        idle = "while (document.querySelector('[aria-busy=true]')) await new Promise(setTimeout)"
        code = f"(async () => {{ {idle}; return {expression} }})()"
        answer = self.send(
            "Runtime.evaluate", expression=code, awaitPromise=True, returnByValue=True
        )
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def text(self, name):
        return self.value(f"document.getElementById('{name}').innerText")

    def open(self, path):
        self._events.clear()
        self.send("Page.navigate", url=Path(path).resolve().as_uri())
        self._until(lambda message: message.get("method") == "Page.loadEventFired")
        self.value("0")

    def press(self, *keys):
        for key in keys:
            self.send("Input.dispatchKeyEvent", type="keyDown", key=key)
            self.value("0")

    def drag(self, start, end, y):
        for kind, x in (("mousePressed", start), ("mouseMoved", end), ("mouseReleased", end)):
            self.send("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)

    def download(self):
        """The file that the page has begun to save."""
        begun = self._until(lambda message: message.get("method") == "Browser.downloadWillBegin")
        self._until(lambda message: message.get("params", {}).get("state") == "completed")
        return self.downloads / begun["params"]["suggestedFilename"]


@contextmanager
def tab(width=1300, height=900):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        # Chromium listens on descriptor 3 and answers on 4.
        shell = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
        flags = ["--remote-debugging-pipe", f"--window-size={width},{height}"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        with subprocess.Popen([*shell, *_command(folder), *flags], **pipes) as process:
            try:
                yield Tab(process, Path(folder) / "downloads")
            finally:
                process.terminate()
