"""Headless Chromium and Firefox behind the same few methods. Neither contacts any host."""

import base64
import json
import os
import select
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack

import pytest

PATIENCE_S = 180


def until(found, what):
    deadline = time.monotonic() + PATIENCE_S
    while not (value := found()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.02)
    return value


def _program(*names):
    return next(filter(None, map(shutil.which, names)), None) or pytest.skip(
        f"{names[0]} is not installed"
    )


class _Driver:
    """Both protocols are JSON messages: answers that have an id, and events that have a method."""

    def send(self, method, **params):
        self._write({"id": 1, "method": method, "params": params})
        answer = self._wait(lambda message: "id" in message)
        assert "error" not in answer, answer
        return answer["result"]

    def _wait(self, wanted):
        while not (found := next(filter(wanted, self._received), None)):
            self._received += self._read()
        self._received.remove(found)
        return found

    def close(self):
        with self._process:
            self._process.terminate()


class Chromium(_Driver):
    """Through its debugging pipe."""

    def __init__(self, profile, downloads):
        command = [
            _program("chromium", "chromium-browser", "google-chrome"),
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--host-resolver-rules=MAP * ~NOTFOUND",
            "--remote-debugging-pipe",
            f"--user-data-dir={profile}",
        ]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            command.append("--no-sandbox")
        # Chromium listens on descriptor 3 and answers on 4.
        shell = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        self._process = subprocess.Popen([*shell, *command], **pipes)
        self._received, self._unread, self._session = [], b"", {}
        self.send("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(downloads))
        target = self.send("Target.createTarget", url="about:blank")
        self._session = self.send("Target.attachToTarget", **target, flatten=True)
        self.send("Page.enable")

    def _write(self, message):
        self._process.stdin.write(json.dumps(message | self._session).encode() + b"\0")

    def _read(self):
        assert select.select([self._process.stdout], [], [], PATIENCE_S)[0], "Chromium is silent"
        received = self._process.stdout.read(2**20)
        assert received, "Chromium has ended"
        *whole, self._unread = (self._unread + received).split(b"\0")
        return list(map(json.loads, whole))

    def resize(self, width, height):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.send("Emulation.setDeviceMetricsOverride", **size)

    def navigating(self, begin):
        self._received.clear()
        begin()
        self._wait(lambda message: message.get("method") == "Page.loadEventFired")

    def go(self, address):
        self.navigating(lambda: self.send("Page.navigate", url=address))

    def evaluate(self, code):
        answer = self.send("Runtime.evaluate", expression=code, awaitPromise=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"]["value"]

    def key(self, key, control):
        text = {"text": key} if len(key) == 1 and not control else {}
        self.send("Input.dispatchKeyEvent", type="keyDown", key=key, modifiers=2 * control, **text)
        self.send("Input.dispatchKeyEvent", type="keyUp", key=key)

    def mouse(self, start, end, clicks):
        def event(kind, place, count):
            x, y = place
            pressed = {"button": "left", "clickCount": count}
            self.send("Input.dispatchMouseEvent", type=kind, x=x, y=y, **pressed)

        for count in range(1, clicks + 1):
            event("mousePressed", start, count)
            if end != start:
                event("mouseMoved", end, count)
            event("mouseReleased", end, count)

    def wheel(self, place, dx, dy):
        x, y = place
        self.send("Input.dispatchMouseEvent", type="mouseWheel", x=x, y=y, deltaX=dx, deltaY=dy)

    def choose_file(self, element, path):
        found = self.send("Runtime.evaluate", expression=element)["result"]
        self.send("DOM.setFileInputFiles", objectId=found["objectId"], files=[str(path)])

    def picture(self):
        return base64.b64decode(self.send("Page.captureScreenshot")["data"])


_OFF = (
    "app.normandy.enabled",
    "app.update.auto",
    "browser.newtabpage.enabled",
    "browser.region.update.enabled",
    "browser.safebrowsing.downloads.enabled",
    "browser.safebrowsing.malware.enabled",
    "browser.safebrowsing.phishing.enabled",
    "browser.search.update",
    "browser.download.alwaysOpenPanel",
    "datareporting.healthreport.uploadEnabled",
    "datareporting.policy.dataSubmissionEnabled",
    "datareporting.usage.uploadEnabled",
    "dom.push.connection.enabled",
    "extensions.getAddons.cache.enabled",
    "extensions.systemAddon.update.enabled",
    "extensions.update.enabled",
    "general.smoothScroll",
    "media.gmp-manager.updateEnabled",
    "network.captive-portal-service.enabled",
    "network.connectivity-service.enabled",
    "toolkit.telemetry.enabled",
    "toolkit.telemetry.unified",
)
_PREFERENCES = dict.fromkeys(_OFF, False) | {
    "app.update.disabledForTesting": True,
    "browser.download.folderList": 2,
    "browser.region.network.url": "",
    "browser.startup.page": 0,
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "network.trr.mode": 5,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
}
# WebDriver's codes.
_KEYS = {"Enter": "\ue007", "Control": "\ue009", "End": "\ue010", "Home": "\ue011"}
_KEYS |= {"ArrowLeft": "\ue012", "ArrowUp": "\ue013", "ArrowRight": "\ue014"}
_KEYS |= {"ArrowDown": "\ue015", "Delete": "\ue017"}


class Firefox(_Driver):
    """Through WebDriver BiDi, on a loopback port that it chooses."""

    def __init__(self, profile, downloads):
        program = _program("firefox", "firefox-esr")
        client = pytest.importorskip("websockets.sync.client")
        preferences = _PREFERENCES | {"browser.download.dir": str(downloads)}
        lines = (f'user_pref("{k}", {json.dumps(value)});\n' for k, value in preferences.items())
        (profile / "user.js").write_text("".join(lines))
        flags = ["--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0"]
        own = {"HOME": str(profile), "MOZ_DISABLE_NONLOCAL_CONNECTIONS": "1"}
        self._process = subprocess.Popen(
            [program, *flags, "about:blank"],
            env=os.environ | own | {"MOZ_CRASHREPORTER_DISABLE": "1"},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        self._received, self._open = [], ExitStack()
        noted = profile / "WebDriverBiDiServer.json"
        try:
            until(lambda: noted.exists() and noted.read_text().strip().endswith("}"), "Firefox")
            port = json.loads(noted.read_text())["ws_port"]
            # A socket of our own, so that no proxy of the environment is asked.
            link = socket.create_connection(("127.0.0.1", port))
            limits = {"max_size": None, "open_timeout": PATIENCE_S, "ping_interval": None}
            opening = client.connect(f"ws://127.0.0.1:{port}/session", sock=link, **limits)
            self._socket = self._open.enter_context(opening)
            self.send("session.new", capabilities={})
            self._tab = {"context": self.send("browsingContext.create", type="tab")["context"]}
            self.send("session.subscribe", events=["browsingContext.load"])
        except BaseException:
            self.close()
            raise

    def close(self):
        self._open.close()
        super().close()

    def _write(self, message):
        self._socket.send(json.dumps(message))

    def _read(self):
        return [json.loads(self._socket.recv(PATIENCE_S))]

    def resize(self, width, height):
        size = {"width": width, "height": height}
        self.send("browsingContext.setViewport", viewport=size, **self._tab)

    def navigating(self, begin):
        self._received.clear()
        begin()
        self._wait(lambda message: message.get("method") == "browsingContext.load")

    def go(self, address):
        self.send("browsingContext.navigate", url=address, wait="complete", **self._tab)

    def _remote(self, code):
        answer = self.send("script.evaluate", expression=code, awaitPromise=True, target=self._tab)
        assert answer["type"] == "success", answer
        return answer["result"]

    def evaluate(self, code):
        return self._remote(code)["value"]

    def _act(self, kind, actions):
        source = {"type": kind, "id": kind, "actions": actions}
        self.send("input.performActions", actions=[source], **self._tab)

    def key(self, key, control):
        held = [_KEYS.get(name, name) for name in ["Control"] * control + [key]]
        moves = [("keyDown", own) for own in held] + [("keyUp", own) for own in reversed(held)]
        self._act("key", [{"type": kind, "value": value} for kind, value in moves])

    def mouse(self, start, end, clicks):
        there, on = ({"type": "pointerMove", "x": x, "y": y} for x, y in (start, end))
        down, up = ({"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp"))
        self._act("pointer", [there, *[down, *[on] * (end != start), up] * clicks])
        # Or the next click, wherever it is, would count as this one's second.
        self.send("input.releaseActions", **self._tab)

    def wheel(self, place, dx, dy):
        x, y = place
        self._act("wheel", [{"type": "scroll", "x": x, "y": y, "deltaX": dx, "deltaY": dy}])

    def choose_file(self, element, path):
        found = {"sharedId": self._remote(element)["sharedId"]}
        self.send("input.setFiles", element=found, files=[str(path)], **self._tab)

    def picture(self):
        return base64.b64decode(self.send("browsingContext.captureScreenshot", **self._tab)["data"])
