"""The query string of a request."""

import math
from urllib.parse import parse_qs

from qbt_fast.errors import QbtError
from qbt_fast.store.filters import Unfinished, parse_where

_FLAGS = {"1": True, "true": True, "0": False, "false": False}


class Parameters:
    """Checked values. A name that the route does not know is refused, since it may be a typo."""

    def __init__(self, query_string: bytes, known: tuple[str, ...]) -> None:
        try:
            # The id of a file whose name is not Unicode holds lone surrogates.
            text = query_string.decode("utf-8", "surrogatepass")
            self._values = parse_qs(text, keep_blank_values=True, errors="surrogatepass")
        except UnicodeError as error:
            raise QbtError("the query string is not UTF-8") from error
        for name in self._values:
            if name not in known:
                raise QbtError(f"unknown parameter {name!r}; known: {', '.join(known) or 'none'}")

    def text(self, name: str) -> str | None:
        return self._values.get(name, [""])[-1] or None

    def required(self, name: str) -> str:
        if (text := self.text(name)) is None:
            raise QbtError(f"the parameter {name} is missing")
        return text

    def flag(self, name: str) -> bool:
        text = (self.text(name) or "0").lower()
        if text not in _FLAGS:
            raise QbtError(f"{name} must be true or false, not {text!r}")
        return _FLAGS[text]

    def number(self, name: str, default: float, lowest: float, highest: float) -> float:
        text = self.text(name)
        if text is None:
            return default
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not lowest <= value <= highest:
            raise QbtError(f"{name} must be a number from {lowest:,} to {highest:,}, not {text!r}")
        return value

    def count(self, name: str, default: int, lowest: int, highest: int) -> int:
        value = self.number(name, default, lowest, highest)
        if value != int(value):
            raise QbtError(f"{name} must be a whole number, not {value:g}")
        return int(value)

    def where(self) -> dict[str, str]:
        """Every ``where=KEY=TEXT``. With ``prefix``, its words may be unfinished."""
        conditions = parse_where(filter(None, self._values.get("where", [])))
        text_type = Unfinished if self.flag("prefix") else str
        return {key: text_type(text) for key, text in conditions.items()}
