"""Pictures of a match and of an onset detection. They need the ``plot`` extra (matplotlib)."""

from qbt_fast.plots.match import plot_match
from qbt_fast.plots.onsets import plot_onsets

__all__ = ["plot_match", "plot_onsets"]
