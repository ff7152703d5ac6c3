"""Run the server on loopback, and call it."""

import http.client
import json
import threading
from contextlib import closing, contextmanager
from typing import NamedTuple
from urllib.parse import urlencode

from qbt_fast.web import server
from qbt_fast.web.app import create_app


class Reply(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class Client:
    def __init__(self, port):
        self.port, self.url = port, f"http://127.0.0.1:{port}/"

    def connect(self):
        return closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=30))

    def call(self, verb, path, body=None, /, headers=None, **parameters):
        query = urlencode(parameters, doseq=True, errors="surrogatepass")
        with self.connect() as connection:
            connection.request(verb, f"{path}?{query}", body, headers or {})
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())

    def get(self, path, **options):
        return self.call("GET", path, **options)

    def search(self, body, **options):
        body = json.dumps(body) if isinstance(body, dict) else body
        return self.call("POST", "/api/search", body, **options)


@contextmanager
def serving(index, name="test", hosts=()):
    with server.listen("127.0.0.1", 0) as listener:
        running = server.create_server(create_app(index, name, hosts))
        thread = threading.Thread(target=running.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield Client(listener.getsockname()[1])
        finally:
            running.should_exit = True
            thread.join(10)
