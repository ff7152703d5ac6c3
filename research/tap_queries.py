"""The real tapped queries, as recorded and as other people might have tapped them."""

from functools import cache

from qbt_fast import Taps
from qbt_fast.queries.load import load_query
from research.splits import Part, truth_of

TAP_SETS = ("tap-jang", "tap-hsiao")
CHANGES = {
    "plain": lambda times: times,
    "cut": lambda times: times[len(times) // 3 :],
    "halved": lambda times: times / 2,
    "doubled": lambda times: times * 2,
}


@cache
def tap_queries(
    name: str, change: str = "plain", part: Part | None = None
) -> list[tuple[Taps, str]]:
    """A set's queries, or those of one part of its split, each with its song's id."""
    truth = truth_of(name, "onset.tsv", part)
    return [(Taps(CHANGES[change](load_query(path).times)), song) for path, song, _ in truth]
