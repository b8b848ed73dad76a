import hashlib
import logging
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import unquote

import pytest

from seizurenet.corpora.download import physionet
from seizurenet.corpora.published import bern, bonn
from seizurenet.corpora.registry import download, open_corpus
from seizurenet.errors import SeizureNetError
from tests.generated import write, write_bonn, write_chbmit, write_checksums, write_siena


@pytest.fixture
def server(tmp_path, monkeypatch, offline):
    state = SimpleNamespace(root=tmp_path / "site", seen=[], ranges=True, cut=None, page=None)
    state.busy = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked = self.headers.get("Range")
            state.seen.append((self.path, asked))
            path = state.root / unquote(self.path[1:])
            if state.busy:
                return self.answer(*state.busy.pop(0))
            if state.page:
                return self.answer(state.page, b"\n<!DOCTYPE html><p>Human?", "text/html")
            if not path.is_file():
                return self.send_error(404)
            start = int(asked[6:-1]) if asked and state.ranges else 0
            if start >= path.stat().st_size:
                return self.send_error(416)
            return self.answer(206 if start else 200, path.read_bytes()[start:], "application/zip")

        def answer(self, status, body, kind, retry_after=None):
            self.send_response(status)
            if retry_after:
                self.send_header("Retry-After", retry_after)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[: state.cut])

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as httpd:
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("SEIZURENET_MIRROR", f"http://127.0.0.1:{httpd.server_port}/")
        monkeypatch.setenv("SEIZURENET_CACHE", str(tmp_path / "cache"))
        yield state
        httpd.shutdown()


@pytest.fixture
def archive(server, monkeypatch):
    """The bytes of the one zip of which Bonn now consists."""
    content = (write_bonn(server.root / "bonn", 2, "Z") / "Z.zip").read_bytes()
    monkeypatch.setattr(bonn, "ARCHIVES", {"Z.zip": ("id", hashlib.sha256(content).hexdigest())})
    return content


def test_bonn_downloads_once_with_its_terms(server, archive, caplog, capsys):
    with caplog.at_level(logging.INFO, "seizurenet"):
        corpora = [open_corpus(None, "bonn") for _ in range(2)]
    assert [[e.name for e in c.entries] for c in corpora] == [["Z/Z001", "Z/Z002"]] * 2
    assert corpora[1].notes == ()
    assert server.seen == [("/bonn/Z.zip", None)]
    assert caplog.text.count("research and education") == 1
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "Z.zip" in printed.err


def test_the_real_bonn_archives_pass_the_checksums(server, real_data):
    server.root.mkdir()
    (server.root / "bonn").symlink_to(real_data / "bonn" / "upf")
    assert len(open_corpus(None, "bonn").entries) == 500


def test_downloads_at_the_same_time_fetch_once(server, archive):
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(download, ["bonn"] * 3))
    assert len(server.seen) == 1


def test_a_broken_connection_resumes(server, archive):
    server.cut = 5000
    assert (download("bonn") / "Z.zip").read_bytes() == archive
    assert [asked for _, asked in server.seen[:3]] == [None, "bytes=5000-", "bytes=10000-"]


@pytest.mark.parametrize("ranges", [True, False])
@pytest.mark.parametrize("part", ["half", "whole", "foreign"])
def test_what_an_earlier_run_left(server, archive, tmp_path, part, ranges):
    server.ranges = ranges
    left = {"half": archive[:9000], "whole": archive, "foreign": b"x" * 9000}[part]
    write(tmp_path / "out" / ".Z.zip.part", left)
    assert (download("bonn", None, tmp_path / "out") / "Z.zip").read_bytes() == archive
    assert server.seen[0][1] == f"bytes={len(left)}-"


def test_a_server_that_always_breaks_off_is_given_up(server, archive):
    server.cut, server.ranges = 100, False
    with pytest.raises(SeizureNetError, match="broke off"):
        download("bonn")


def test_a_busy_server_is_given_time(server, archive, waits, caplog):
    server.busy = [(503, b"<html>", "text/html")] * 3 + [(429, b"", "text/plain", "77")]
    assert (download("bonn") / "Z.zip").read_bytes() == archive
    assert waits == [2, 4, 77]
    assert "again in 77 s" in caplog.text


def test_a_server_that_stays_busy_is_given_up(server, archive):
    server.busy = [(502, b"", "text/plain")] * 20
    with pytest.raises(SeizureNetError, match="answered 502"):
        download("bonn")
    assert len(server.seen) == 6


def test_physionet_falls_back_on_its_copy(server, offline, monkeypatch, caplog):
    write_siena(server.root / "siena-scalp-eeg" / "1.0.0", patients=2, files=2, seconds=6)
    monkeypatch.setattr(physionet, "_SITES", (offline, os.environ["SEIZURENET_MIRROR"][:-1]))
    monkeypatch.delenv("SEIZURENET_MIRROR")
    assert len(open_corpus(download("siena")).entries) == 4
    # Once for the list of checksums and once for all the other files.
    assert caplog.text.count("Trying http") == 2


def test_a_wrong_checksum_leaves_nothing(server, archive, tmp_path):
    write(server.root / "bonn" / "Z.zip", archive[:-1] + b"!")
    with pytest.raises(SeizureNetError, match="checksum"):
        download("bonn", None, tmp_path / "out")
    assert not list((tmp_path / "out").rglob("*Z.zip*"))


def test_a_file_of_the_user_is_not_overwritten(server, archive, tmp_path):
    own = write(tmp_path / "out" / "Z.zip", "mine")
    with pytest.raises(SeizureNetError, match="not the published file"):
        download("bonn", None, own.parent)
    assert own.read_text() == "mine"


def test_a_file_put_there_by_hand_is_taken(server, archive, tmp_path):
    write(tmp_path / "cache" / "bonn" / "Z.zip", archive)
    assert open_corpus(None, "bonn").entries
    assert not server.seen


@pytest.mark.parametrize("status", [200, 403])
def test_a_challenge_page_is_explained(server, archive, status):
    server.page = status
    with pytest.raises(SeizureNetError, match=r"web page.*browser.*Z\.zip"):
        download("bonn")


@pytest.mark.parametrize(("kind", "names"), [("bonn", bonn.ARCHIVES), ("bern", bern.ARCHIVES)])
def test_without_a_network_the_message_says_what_to_put_where(tmp_path, kind, names):
    with pytest.raises(SeizureNetError) as raised:
        download(kind, None, tmp_path)
    message = str(raised.value)
    assert all(f"as {name}" in message for name in names)
    assert str(tmp_path) in message
    assert "\n" not in message


def test_chbmit_by_patient_takes_both_stays_of_chb01(server):
    write_chbmit(server.root / "chbmit", files=1, seconds=6, cases=(1, 2, 21))
    corpus = open_corpus(download("CHB-MIT", ["1"]))
    assert [entry.name for entry in corpus.entries] == ["chb01/chb01_01", "chb21/chb21_01"]
    assert corpus.missing == 1
    assert len(open_corpus(download("chbmit", ["02"])).entries) == 3
    assert len(server.seen) == len(set(server.seen))
    with pytest.raises(SeizureNetError, match="no patient 'chb03'"):
        download("chbmit", ["chb03"])


def test_siena_by_patient(server):
    write_siena(server.root / "siena", patients=2, files=1, seconds=6)
    assert [e.patient for e in open_corpus(download("siena", ["0"])).entries] == ["PN00"]


@pytest.mark.parametrize("name", ["../escaped", "PN00/../../escaped", "/escaped", "C:\\escaped"])
def test_a_list_cannot_name_files_outside_the_folder(server, name):
    write(server.root / "siena" / "SHA256SUMS.txt", f"{'0' * 64} {name}\n")
    with pytest.raises(SeizureNetError, match="inside the corpus"):
        download("siena")
    assert len(server.seen) == 1


def test_the_real_chbmit_checksum_list_is_understood(server, real_data):
    server.root.mkdir()
    (server.root / "chbmit").symlink_to(real_data / "chbmit" / "annotations")
    with pytest.raises(SeizureNetError, match="answered 404"):
        download("chbmit", ["2"])


def test_a_name_with_a_plus(server):
    write(server.root / "chbmit" / "chb02" / "chb02_16+.edf", "0")
    write_checksums(server.root / "chbmit")
    assert (download("chbmit") / "chb02" / "chb02_16+.edf").read_text() == "0"


@pytest.mark.parametrize(
    ("corpus", "patients", "message"),
    [
        ("tusz", None, "own copy"),
        ("bon", None, "Did you mean bonn"),
        ("bonn", ["1"], "no patients"),
    ],
)
def test_refusals(corpus, patients, message):
    with pytest.raises(SeizureNetError, match=message):
        download(corpus, patients)
