"""The default method for hums and for typed or played melodies."""

from qbt_fast.methods.hum.costs import Costs
from qbt_fast.methods.hum.method import KeyFollowing

__all__ = ["Costs", "KeyFollowing"]
