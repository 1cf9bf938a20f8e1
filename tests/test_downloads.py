"""Downloads, against a server that the test starts on loopback."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from mselib.stocks.downloads import DataUnavailableError, fetch, is_cached, registry

CONTENTS = b"year,catch\n1952,90\n"
SHA256 = hashlib.sha256(CONTENTS).hexdigest()


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("MSELIB_DATA", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("mselib.stocks.downloads._PAUSES_S", (0, 0))
    asked, over = [], threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            if self.path == "/silent":
                over.wait(10)
            elif self.path == "/missing":
                self.send_error(404)
            elif self.path == "/busy" and len(asked) < 3:
                self.send_error(503)
            else:
                self.send_response(200)
                self.end_headers()
                self.wfile.write(CONTENTS if self.path in ("/good", "/busy") else b"something else")

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}", asked
        over.set()
        running.shutdown()


def test_a_file_is_downloaded_once_and_again_if_it_is_damaged(server):
    address, asked = server
    sources = {"sbt/catch.csv": (SHA256, f"{address}/good")}
    fetch(sources, sources)
    path = fetch(sources, sources)["sbt/catch.csv"]
    assert (path.read_bytes(), asked) == (CONTENTS, ["/good"])
    path.write_bytes(b"damaged")
    assert fetch(sources, sources)["sbt/catch.csv"].read_bytes() == CONTENTS


@pytest.mark.parametrize(
    ("path", "cause"), [("changed", "SHA-256"), ("missing", "answered 404"), ("silent", "did not answer")]
)
def test_a_failed_download_lists_the_files_and_where_to_get_them(server, tmp_path, path, cause):
    sources = {
        "sbt/catch.csv": (SHA256, f"{server[0]}/{path}"),
        "sbt/cpue.csv": (SHA256, f"{server[0]}/good"),
    }
    with pytest.raises(DataUnavailableError, match=cause) as failure:
        fetch(sources, sources, timeout_s=0.3)
    assert all(name in str(failure.value) and url in str(failure.value) for name, (_, url) in sources.items())
    assert not [file for file in tmp_path.rglob("*") if file.is_file()]


def test_a_busy_server_is_asked_again_and_a_wrong_address_is_not(server):
    address, asked = server
    assert fetch(["a"], {"a": (SHA256, f"{address}/busy")})["a"].read_bytes() == CONTENTS
    with pytest.raises(DataUnavailableError):
        fetch(["b"], {"b": (SHA256, f"{address}/missing")})
    assert asked == ["/busy"] * 3 + ["/missing"]


def test_a_failed_secure_connection_and_a_failed_proxy_are_named(server, monkeypatch):
    secure = {"a": (SHA256, server[0].replace("http:", "https:") + "/good")}  # the server speaks no TLS
    with pytest.raises(DataUnavailableError, match=r"certificate.*REQUESTS_CA_BUNDLE"):
        fetch(secure, secure, timeout_s=2)
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("https_proxy", server[0])  # nor does it know CONNECT
    with pytest.raises(DataUnavailableError, match=r"proxy.*HTTPS_PROXY"):
        fetch(secure, secure, timeout_s=2)


def test_an_empty_cache_has_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("MSELIB_DATA", str(tmp_path))
    assert not is_cached(["sbt/catch.csv"])


def test_the_registry_matches_the_owners_files(test_data, monkeypatch):
    monkeypatch.setenv("MSELIB_DATA", str(test_data / "upstream"))
    assert is_cached(registry())
