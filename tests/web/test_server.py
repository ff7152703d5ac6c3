import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from qbt_fast.cli import main
from qbt_fast.limits import MAX_UPLOAD_BYTES
from qbt_fast.web import routes, server
from tests.web.material import BIRTHDAY
from tests.web.serving import Client


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:8000"}, 200),
        ({"Host": "[::1]:8000"}, 200),
        ({"Host": "Music.Example", "Origin": "https://music.example"}, 200),
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, 200),
        ({"Host": "other.example"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"Host": "other.example@localhost"}, 403),
        ({"Host": "192.0.2.1"}, 403),
        ({"Host": ""}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "localhost:1", "Origin": "http://localhost:2"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
    ],
)
def test_only_requests_for_this_server_from_this_page_pass(client, headers, status):
    assert client.search({"taps": BIRTHDAY}, headers=headers).status == status
    assert client.get("/api/audio", id="first.wav", headers=headers).status == status


def test_a_link_from_elsewhere_opens_the_page_which_may_load_nothing_foreign(client):
    page = client.get("/", headers={"Sec-Fetch-Site": "cross-site"})
    assert page.status == 200
    assert page.headers["content-security-policy"].startswith("default-src 'self';")


def test_a_large_upload_is_refused_before_it_is_sent(client):
    with client.connect() as connection:
        connection.request("POST", "/api/search", None, {"Content-Length": MAX_UPLOAD_BYTES + 1})
        response = connection.getresponse()
        assert response.status == 413
        assert b"limit of 50 MB" in response.read()


def test_an_upload_of_unannounced_length_is_capped_too(client):
    assert client.search(iter([bytes(2**20)] * 50 + [b"x"])).status == 413


def test_a_slow_search_holds_up_nobody(client, monkeypatch):
    entered, release, usual = threading.Event(), threading.Event(), routes.answer

    def first_one_stalls(*arguments):
        if not entered.is_set():
            entered.set()
            release.wait(60)
        return usual(*arguments)

    monkeypatch.setattr(routes, "answer", first_one_stalls)
    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(client.search, {"taps": BIRTHDAY})
        try:
            assert entered.wait(30)
            quick = client.search({"taps": BIRTHDAY})
            assert not slow.done()
        finally:
            release.set()
        assert slow.result().body == quick.body


def test_the_command_listens_on_loopback_only():
    command = [sys.executable, "-m", "qbt_fast", "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            port = int(re.search(r"http://127\.0\.0\.1:(\d+)/", process.stdout.readline())[1])
            assert (
                Client(port).search({"taps": BIRTHDAY}).json["matches"][0]["id"] == "happy-birthday"
            )
            sockets = psutil.Process(process.pid).net_connections()
            assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
        finally:
            process.terminate()


def test_a_taken_port_is_one_line_if_it_was_asked_for_and_else_passed_over(capsys, monkeypatch):
    with server.listen("127.0.0.1", 0) as taken:
        port = taken.getsockname()[1]
        assert main(["serve", "--port", str(port)]) == 2
        assert f"cannot listen on 127.0.0.1 port {port}" in capsys.readouterr().err
        monkeypatch.setattr(server, "_USUAL_PORTS", [port])
        with server.listen("127.0.0.1", None) as other:
            assert other.getsockname()[1] != port


def test_without_the_extra_the_command_names_it(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert main(["serve"]) == 2
    assert "qbt_fast[web]" in capsys.readouterr().err
