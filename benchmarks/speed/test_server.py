"""The server in its own process: what a request adds to a search, and many clients at once."""

import http.client
import json
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import numpy as np
import psutil
import pytest

from qbt_fast import search
from qbt_fast.queries.load import load_query

CLIENTS = 8


@contextmanager
def serving(index):
    """The server's process, and a function that connects to it."""
    command = [sys.executable, "-m", "qbt_fast", "serve", "-i", index.path, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            port = int(re.search(r":(\d+)/", process.stdout.readline())[1])
            yield (
                psutil.Process(process.pid),
                lambda: closing(http.client.HTTPConnection("127.0.0.1", port, timeout=120)),
            )
        finally:
            process.terminate()


def post(connection, body, parameters=""):
    connection.request("POST", f"/api/search?{parameters}", body)
    response = connection.getresponse()
    content = response.read()
    assert response.status == 200, content
    return content


def spread_over(folder, pattern, count):
    paths = sorted((folder / "queries").glob(pattern))
    return paths[:: len(paths) // count][:count]


@pytest.mark.parametrize("parameters", ["", "passages=true"])
def test_request_overhead(race, report, collection, data, parameters):
    # Taps are the quickest search, so a request adds the most to them.
    index = collection(100_000)
    queries = [load_query(path) for path in spread_over(data / "tap-jang", "*.onset", 8)]
    bodies = [json.dumps({"taps": query.times.tolist()}).encode() for query in queries]
    with serving(index) as (_, connect), connect() as connection:
        served, direct = race(
            lambda: [json.loads(post(connection, body, parameters)) for body in bodies],
            lambda: [search(query, index) for query in queries],
            rounds=8,
        )
    report(
        f"What a request{' with passages' * bool(parameters)} adds, over the direct call",
        served / direct - 1,
        f"{1000 * served / len(queries):.1f} ms against {1000 * direct / len(queries):.1f} ms;"
        " taps, 100,000 songs",
        at_most=0.5,
    )


def test_eight_clients(report, collection, data, full):
    sets = [
        ("tap-jang", "*.onset"),
        ("tap-jang", "*.wav"),
        ("hum-jang", "*.pv"),
        ("hum-jang", "*.wav"),
    ]
    bodies = [
        p.read_bytes() for name, pattern in sets for p in spread_over(data / name, pattern, 4)
    ]
    # A small index gives the most requests, and so a leak its best chance to show.
    size, seconds = 2_000, 60 if full else 4
    with serving(collection(size)) as (process, connect):
        with connect() as connection:
            alone = [post(connection, body, "passages=true") for body in bodies]

        def client(number, deadline):
            count = 0
            with connect() as connection:
                while time.monotonic() < deadline or count < 2:
                    which = (2 * number + count) % len(bodies)
                    assert post(connection, bodies[which], "passages=true") == alone[which]
                    count += 1
            return count

        def crowd(seconds):
            """The searches made, and the server's resident bytes meanwhile."""
            deadline, resident = time.monotonic() + seconds, []
            with ThreadPoolExecutor(CLIENTS) as pool:
                clients = [pool.submit(client, number, deadline) for number in range(CLIENTS)]
                while not all(each.done() for each in clients):
                    resident.append(process.memory_info().rss)
                    time.sleep(0.05)
                return sum(each.result() for each in clients), resident

        crowd(seconds / 4)  # Each worker thread takes its working memory once.
        searches, resident = crowd(seconds)
    first, *_, last = (np.median(part) for part in np.array_split(resident, 4))
    report(
        f"Memory under {CLIENTS} clients, last quarter over first",
        last / first,
        f"{searches:,} searches of {size:,} songs in {seconds} s, each as a lone client gets it;"
        f" {last / 2**20:.0f} MB",
        at_most=1.1,
        slack=1,
    )
