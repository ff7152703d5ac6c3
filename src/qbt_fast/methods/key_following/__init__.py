"""The default method for hums and for typed or played melodies."""

from qbt_fast.methods.key_following.costs import Costs
from qbt_fast.methods.key_following.method import KeyFollowing

__all__ = ["Costs", "KeyFollowing"]
