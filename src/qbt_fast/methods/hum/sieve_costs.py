"""The constants of the byte passes. `python -m research.fitting.fit_hum_sieves` fits them."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class SieveCosts:
    """Counterparts of `Costs`. The shares say how much of its onset and repeat costs apply."""

    start: float
    phrase_start: float
    phrase_end: float
    skip: float
    unsteady: float
    miss: float
    miss_seconds: float
    extra: float
    extra_seconds: float
    scatter: float
    note_reward: float
    leap_reward: float
    pitch_weight: float
    mass_power: float
    pitch_noise: float
    timing_weight: float
    last_timing: float
    length_noise: float
    onset_share: float
    repeat_share: float
    repeat_any: float


#: For a hum against changes of pitch.
COARSE = SieveCosts(
    start=1.6,
    phrase_start=-0.4,
    phrase_end=-1.3,
    skip=11.0,
    unsteady=0.34,
    miss=0.62,
    miss_seconds=2.3,
    extra=0.71,
    extra_seconds=7.9,
    scatter=25.0,
    note_reward=0.39,
    leap_reward=0.53,
    pitch_weight=1.2,
    mass_power=0.33,
    pitch_noise=1.3,
    timing_weight=0.5,
    last_timing=0.38,
    length_noise=0.26,
    onset_share=0.071,
    repeat_share=0.0,
    repeat_any=0.0,
)

#: For a hum against every note.
FINE = SieveCosts(
    start=2.2,
    phrase_start=-0.4,
    phrase_end=-1.8,
    skip=25.0,
    unsteady=0.24,
    miss=0.62,
    miss_seconds=2.9,
    extra=1.0,
    extra_seconds=11.0,
    scatter=20.0,
    note_reward=0.98,
    leap_reward=0.53,
    pitch_weight=1.2,
    mass_power=0.24,
    pitch_noise=0.9,
    timing_weight=0.5,
    last_timing=0.38,
    length_noise=0.185,
    onset_share=0.65,
    repeat_share=0.31,
    repeat_any=0.25,
)

#: For written notes: every exact quotation of a song's changes of pitch gets the best score.
WRITTEN = replace(
    COARSE,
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
