"""Check the constants and options of an analysis or a method."""

from collections.abc import Collection
from numbers import Integral, Real

from qbt_fast.errors import QbtError


def require_ranges(owner: object, **ranges: tuple[float, float]) -> None:
    """Refuse constants that lie outside their (least, most)."""
    for field, (least, most) in ranges.items():
        value = getattr(owner, field)
        if not isinstance(value, Real) or not least <= float(value) <= most:
            name = type(owner).__name__
            raise QbtError(f"{name}: {field} must be from {least:g} to {most:g}, not {value!r}")


def require_choice(name: str, value: object, known: Collection[str]) -> None:
    """Refuse an option that is given and is none of those known."""
    if value is not None and not (isinstance(value, str) and value in known):
        raise QbtError(f"{name} must be one of {', '.join(known)}, not {value!r}")


def require_whole(owner: object, *fields: str) -> None:
    """Refuse constants that are not integers."""
    for field in fields:
        if not isinstance(value := getattr(owner, field), Integral):
            raise QbtError(f"{type(owner).__name__}: {field} must be a whole number, not {value!r}")
