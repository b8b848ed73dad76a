"""A local page under a user's keys and mouse. Tests skip where the browser is missing."""

import atexit
import json
import shutil
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from tests.browser_drivers import Chromium, Firefox, until

BROWSERS = {"chromium": Chromium, "firefox": Firefox}

_FACTS = """({
  title: document.title,
  text: document.body.innerText,
  images: document.images.length,
  broken_images: [...document.images].filter(i => !i.naturalWidth).map(i => i.alt),
  scripts: document.scripts.length,
  external: [...document.querySelectorAll("[src], [href]")]
    .map(e => e.getAttribute("src") ?? e.getAttribute("href"))
    .filter(address => !/^(data:|#|[^:/]+\\.html$)/.test(address)),
  overflows: document.documentElement.scrollWidth > document.documentElement.clientWidth,
  height: document.documentElement.scrollHeight,
})"""


class Tab:
    def __init__(self, driver, downloads):
        self._driver, self._downloads = driver, downloads

    def open(self, path, width=1300, height=900):
        self._driver.resize(width, height)
        self._driver.go(Path(path).resolve().as_uri())
        return self

    def value(self, expression):
        """Once the page has finished drawing."""
        busy = "document.querySelector('[aria-busy=true]')"
        idle = f"do await new Promise(done => setTimeout(done)); while ({busy})"
        code = f"(async () => {{ {idle}; return JSON.stringify([{expression}]) }})()"
        return json.loads(self._driver.evaluate(code))[0]

    def text(self, selector):
        return self.value(f"{_find(selector)}.innerText")

    def rows(self, selector="tbody"):
        cells = "row => [...row.cells].map(cell => cell.innerText.trim())"
        return self.value(f"[...{_find(selector)}.rows].map({cells})")

    def press(self, *keys):
        """Such as a, ArrowUp or Control+z."""
        for key in keys:
            self._driver.key(key.removeprefix("Control+"), key.startswith("Control+"))
            self.value("0")

    def place(self, selector, x=None, y=None):
        """In the window, of a point in the element: by default, its middle."""
        self.value(f"{_find(selector)}.scrollIntoView({{ block: 'nearest' }})")
        box = self.value(f"{_find(selector)}.getBoundingClientRect()")
        x, y = box["width"] / 2 if x is None else x, box["height"] / 2 if y is None else y
        return round(box["left"] + x), round(box["top"] + y)

    def click(self, selector, x=None, y=None, times=1):
        place = self.place(selector, x, y)
        self._driver.mouse(place, place, times)

    def follow(self, selector):
        self._driver.navigating(lambda: self.click(selector))

    def drag(self, selector, from_x, to_x):
        self._driver.mouse(self.place(selector, from_x), self.place(selector, to_x), 1)

    def wheel(self, selector, dx, dy=0):
        self._driver.wheel(self.place(selector), dx, dy)

    def choose_file(self, selector, path):
        self._driver.choose_file(_find(selector), path)

    def wait_for(self, selector, words):
        until(lambda: words in self.text(selector), f"{words!r} in {selector}")

    def download(self, folder):
        """Moves the file that the page has begun to save into the folder."""

        def whole():
            files = [path for path in self._downloads.iterdir() if path.name[0] != "."]
            return len(files) == 1 and files[0].suffix == ".tsv" and _size(files[0]) and files[0]

        file = until(whole, "the download")
        folder.mkdir(parents=True, exist_ok=True)
        return Path(shutil.move(file, folder / file.name))

    def screenshot(self, picture):
        self.value("0")
        Path(picture).write_bytes(self._driver.picture())


def _find(selector):
    return f"document.querySelector({json.dumps(selector)})"


def _size(path):
    try:
        return path.stat().st_size
    except FileNotFoundError:  # Firefox replaces an empty file with the finished one.
        return 0


def tab(browser="chromium"):
    """Each browser starts once, and ends with the process."""
    return _started(browser)


@cache
def _started(browser):
    folder = Path(tempfile.mkdtemp(prefix="seizurenet-browser-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for name in ("profile", "downloads"):
        (folder / name).mkdir()
    driver = BROWSERS[browser](folder / "profile", folder / "downloads")
    atexit.register(driver.close)
    return Tab(driver, folder / "downloads")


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


def open_page(path, width=1200, browser="chromium"):
    """What a reader gets from the page."""
    return Page(**tab(browser).open(path, width).value(_FACTS))


def check_page(path, width=1200, scripts=0, browser="chromium"):
    """Open a page, and assert what holds for every page that SeizureNet writes."""
    page = open_page(path, width, browser)
    assert not page.broken_images
    assert not page.external
    assert page.scripts == scripts
    assert not page.overflows
    assert "no medical device" in page.text
    return page


def screenshot(path, picture, width=1100, height=1400, browser="chromium"):
    tab(browser).open(path, width, height).screenshot(picture)
