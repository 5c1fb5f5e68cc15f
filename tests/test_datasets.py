"""Finding, downloading and verifying others' data."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from popwidgets import StandInWarning, datasets
from tests.support import load, run

CONTENT = b"distance\n1\n2\n"


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A registry whose one foreign file is on a loopback server."""
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "far.csv").write_bytes(CONTENT)
    server = HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "site")
    )
    threading.Thread(target=server.serve_forever, daemon=True).start()
    entry = {
        "file": "far.csv",
        "url": f"http://127.0.0.1:{server.server_port}/far.csv",
        "stand_in": "lines",
        "about": "A survey from afar",
        "credit": "Someone else",
        "licence": "MIT",
    }
    registry = {
        "far": entry | {"sha256": hashlib.sha256(CONTENT).hexdigest()},
        "lines": datasets._entry("lines"),
    }
    monkeypatch.setattr(datasets, "_registry", lambda: registry)
    monkeypatch.setenv("POPWIDGETS_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("POPWIDGETS_DATA", raising=False)
    yield tmp_path / "site" / "far.csv"
    server.shutdown()
    server.server_close()


def test_a_download_is_cached(served, monkeypatch):
    monkeypatch.delenv("POPWIDGETS_OFFLINE")
    assert list(datasets.load("far")["distance"]) == [1, 2]
    served.unlink()
    assert datasets.at_hand("far") and len(datasets.load("far")) == 2


def test_a_changed_file_is_refused(served, monkeypatch):
    monkeypatch.delenv("POPWIDGETS_OFFLINE")
    served.write_bytes(b"distance\n9\n")
    with pytest.raises(datasets.NotAvailable, match="Could not download"):
        datasets.load("far")
    assert not datasets.at_hand("far")


def test_offline_forbids_the_download_and_a_stand_in_says_so(served):
    with pytest.raises(datasets.NotAvailable, match="POPWIDGETS_OFFLINE"):
        datasets.load("far")
    with pytest.warns(StandInWarning, match="stand-in 'lines'"):
        assert datasets.stand_in_reason("far", datasets.load_or_stand_in("far"))


def test_the_data_folder_is_searched_and_checked(served, monkeypatch):
    monkeypatch.setenv("POPWIDGETS_DATA", str(served.parent.parent))
    assert datasets.path("far") == served
    served.write_bytes(b"distance\n9\n")
    assert not datasets.at_hand("far")


def test_the_data_command_lists_and_then_fetches(served, monkeypatch):
    monkeypatch.delenv("POPWIDGETS_OFFLINE")
    listed = run("data").output
    assert "far    to fetch  A survey from afar" in listed and "lines  bundled" in listed
    assert not datasets.at_hand("far")
    fetched = run("data", "--fetch")
    assert fetched.exit_code == 0 and "Someone else. Licence: MIT" in fetched.output
    served.unlink()
    assert "far    fetched" in run("data").output and run("data", "--fetch", "far").exit_code == 0


def test_a_folder_of_copies_serves_a_computer_with_no_network(served, tmp_path, monkeypatch):
    monkeypatch.delenv("POPWIDGETS_OFFLINE")
    assert run("data", "--to", tmp_path / "stick").exit_code == 0
    monkeypatch.setenv("POPWIDGETS_OFFLINE", "1")
    monkeypatch.setenv("POPWIDGETS_CACHE", str(tmp_path / "another computer"))
    monkeypatch.setenv("POPWIDGETS_DATA", str(tmp_path / "stick"))
    assert len(datasets.load("far")) == 2


def test_one_failed_download_does_not_stop_the_rest(served, monkeypatch):
    registry = datasets._registry()
    gone = registry["far"] | {"file": "gone.csv", "url": registry["far"]["url"] + ".gone"}
    monkeypatch.setattr(datasets, "_registry", lambda: {"gone": gone} | registry)
    assert "POPWIDGETS_OFFLINE is set" in run("data", "--fetch").output
    monkeypatch.delenv("POPWIDGETS_OFFLINE")
    result = run("data", "--fetch")
    assert result.exit_code == 1 and "Could not download 'gone'" in result.output
    assert datasets.at_hand("far") and "2 of 3" in result.output
    assert "There is no data set 'whales'" in run("data", "--fetch", "whales").output


@pytest.mark.parametrize(
    ("name", "rows"),
    {
        "bei": 3604,
        "scbi": 38147,
        "big_woods": 26119,
        "luquillo": 2594,
        "paracou": 4128,
        "allogny": 910,
        "brazil": 443,
        "pasoh_sample": 678,
        "carcassubmission": 1858,
    }.items(),
)
def test_sets_have_their_documented_sizes(name, rows):
    assert len(load(name)) == rows
