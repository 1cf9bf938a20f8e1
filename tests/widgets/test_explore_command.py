"""`mse explore`, on a server that the test starts on loopback."""

import http.client
import re
import shutil
import socket
import subprocess
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from mselib import MseError
from mselib.workbook.commands import explore
from tests.studies import command
from tests.widgets.lab import OWN_MODEL, PATIENCE, assert_nothing_is_cut_off, offline_pages


def answer(address, path, **headers):
    with closing(http.client.HTTPConnection(urlsplit(address).netloc, timeout=PATIENCE)) as connection:
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        return response.status, response.getheader("Location", "")


def test_a_bad_study_or_a_taken_port_is_refused_before_anything_is_served():
    with pytest.raises(MseError, match='Did you mean "skipjack"'):
        explore.serve_explorer("skipjak", None, None, False)
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(MseError, match="cannot be used"):
        explore.serve_explorer(str(OWN_MODEL), None, taken.getsockname()[1], False)


@pytest.mark.slow
@pytest.mark.browser
def test_it_serves_a_users_own_stock_only_with_the_token(tmp_path):
    from playwright.sync_api import expect

    expect.set_options(timeout=PATIENCE * 1000)
    shutil.copytree(OWN_MODEL, tmp_path / "my stock")
    (tmp_path / "voila.json").write_text('{"Voila": {"token": ""}}', encoding="utf-8")  # it is not read
    arguments = command("explore", "my stock", "--no-browser", "--replicates", 20)
    with subprocess.Popen(arguments, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            address, token = re.search(
                r"(http://127.0.0.1:\d+/)\?token=(\w{48})", server.stdout.readline()
            ).groups()
            for path in ("/", "/?token=wrong"):
                status, sent_to = answer(address, path)
                assert status == 302 and sent_to.startswith("/login")
            assert answer(address, f"/voila/files/explorer.ipynb?token={token}")[0] == 403

            with offline_pages() as new_page:
                page = new_page(address)
                page.goto(f"{address}?token={token}")
                page.locator(".mse-survival input").fill("0.7")
                page.keyboard.press("Enter")
                expect(page.locator(".mse-legend", has_text="Now:")).to_contain_text("survival 0.7")
                assert "import" not in page.locator("body").inner_text()
                page.get_by_role("button", name="Save study").click()
                expect(page.locator(".mse-done")).to_contain_text(str(tmp_path.resolve() / "what-if-1.yaml"))
                for width in (1366, 1280):
                    page.set_viewport_size({"width": width, "height": 800})
                    assert_nothing_is_cut_off(page.locator(".mse--explorer"))
                page.screenshot(path=tmp_path / "page.png")
        finally:
            server.terminate()
    assert server.returncode == 0
