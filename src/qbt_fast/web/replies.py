"""JSON replies, and refusals."""

import json
from collections.abc import Mapping

from starlette.responses import Response

from qbt_fast.errors import QbtError

# ASCII, so that the lone surrogates of undecodable file names get through.
_encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False).encode


class Refusal(QbtError):
    """Bad input that has an HTTP status of its own. Any other `QbtError` is a 400."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def reply(content: object, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response(_encode(content), status, headers, "application/json")


def refuse(error: QbtError) -> Response:
    return reply({"error": str(error)}, error.status if isinstance(error, Refusal) else 400)
