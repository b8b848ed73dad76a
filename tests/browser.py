"""Open a local page in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pytest

# The page under test forbids scripts, so one around it reads it through a frame.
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


def _chromium(folder, *arguments):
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
    command = [program, *flags, *arguments]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180, check=True)
    return done.stdout


def open_page(path, width=1200):
    """What a reader gets from the page. Skips the test where there is no Chromium."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        probe = Path(folder) / "probe.html"
        probe.write_text(_PROBE % (Path(path).resolve().as_uri(), width), encoding="utf-8")
        dom = _chromium(folder, "--allow-file-access-from-files", "--dump-dom", probe.as_uri())
    return Page(**json.loads(html.unescape(re.search(r'id="found">(.*?)</pre>', dom, re.S)[1])))


def check_page(path, width=1200):
    """Open a page, and assert what holds for every page that SeizureNet writes."""
    page = open_page(path, width)
    assert not page.broken_images
    assert not page.external
    assert not page.scripts
    assert not page.overflows
    assert "no medical device" in page.text
    return page


def screenshot(path, picture, width=1100, height=1400):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        size, address = f"--window-size={width},{height}", Path(path).resolve().as_uri()
        _chromium(folder, "--hide-scrollbars", size, f"--screenshot={picture}", address)
