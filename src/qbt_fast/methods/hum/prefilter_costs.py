"""The prefilters' constants. `python -m research.fitting.fit_hum_prefilters` fits them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PrefilterCosts:
    """Counterparts of `Costs`. The shares say how much of its onset and repeat costs apply."""

    start: float = 1.6
    phrase_start: float = -0.4
    phrase_end: float = -1.3
    skip: float = 11.0
    unsteady: float = 0.34
    miss: float = 0.62
    miss_seconds: float = 2.3
    extra: float = 0.71
    extra_seconds: float = 7.9
    scatter: float = 25.0
    note_reward: float = 0.39
    leap_reward: float = 0.53
    pitch_weight: float = 1.2
    mass_power: float = 0.33
    pitch_noise: float = 1.3
    timing_weight: float = 0.5
    last_timing: float = 0.38
    length_noise: float = 0.26
    onset_share: float = 0.071
    repeat_share: float = 0.0
    repeat_any: float = 0.0


#: For a hum against changes of pitch.
COARSE = PrefilterCosts()

#: For a hum against every note.
FINE = PrefilterCosts(
    start=4.3,
    phrase_start=-0.56,
    phrase_end=-3.5,
    skip=35.0,
    unsteady=0.24,
    miss=0.87,
    miss_seconds=2.9,
    extra=1.0,
    extra_seconds=11.0,
    scatter=14.0,
    note_reward=0.7,
    mass_power=0.24,
    pitch_noise=0.9,
    length_noise=0.185,
    onset_share=0.65,
    repeat_share=0.31,
    repeat_any=0.25,
)

#: For written notes: every exact quotation of a song's changes of pitch gets the best score.
WRITTEN = PrefilterCosts(
    start=0.0,
    phrase_start=0.0,
    phrase_end=0.0,
    skip=12.0,
    unsteady=0.0,
    miss=2.5,
    miss_seconds=0.0,
    extra=2.5,
    extra_seconds=0.0,
    leap_reward=0.0,
    pitch_noise=0.4,
    timing_weight=0.0,
    onset_share=0.0,
)
