"""The real tapped queries, as recorded and as other people might have tapped them."""

from functools import cache

from qbt_fast import Taps
from qbt_fast.io.lists import read_truth
from qbt_fast.queries.load import load_query
from research.datasets import data_folder

TAP_SETS = ("tap-jang", "tap-hsiao")
CHANGES = {
    "plain": lambda times: times,
    "cut": lambda times: times[len(times) // 3 :],
    "halved": lambda times: times / 2,
    "doubled": lambda times: times * 2,
}


@cache
def tap_queries(name: str, change: str = "plain") -> list[tuple[Taps, str]]:
    """A set's queries, each with its song's id."""
    truth = read_truth(data_folder() / name / "onset.tsv")
    return [(Taps(CHANGES[change](load_query(path).times)), ids[0]) for path, ids in truth]
