"""The constants of the key-following matcher."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Costs:
    """Costs are in units of about one nat. Noises, drifts and doubts are variances.

    `python -m scripts.fit_humming` fits the defaults; docs/methods/humming.md has the formulas.
    """

    # Where the match lies.
    start: float = 1.62
    phrase_start: float = -0.34
    phrase_end: float = -1.33
    lead: float = 17.3
    tail: float = 21.2
    overrun: float = 0.6
    unsteady: float = 0.237
    # Notes left out, and sounds put in.
    miss: float = 1.04
    miss_seconds: float = 5.51
    miss_repeat: float = -0.394
    extra: float = 0.79
    extra_seconds: float = 15.2
    # One span as one note.
    scatter: float = 25.7
    note_reward: float = 0.771
    pitch_weight: float = 1.74
    mass_power: float = 0.443
    timing_weight: float = 0.886
    last_timing: float = 0.418
    # Pitch and key, in semitones.
    pitch_noise: float = 0.392
    leap_noise: float = 0.157
    brief_noise: float = 0.0124
    pitch_spread: float = -0.524
    key_noise: float = 0.0934
    key_caution: float = 0.0371
    key_drift: float = 0.0618
    leap_drift: float = 0.0408
    pause_drift: float = 0.0217
    # Length and tempo, in seconds and ratios.
    longest: float = 1.19
    overlong: float = 0.0352
    onset_noise: float = 0.00967
    length_noise: float = 0.0671
    rest_noise: float = 0.262
    timing_spread: float = 0.021
    tempo_doubt: float = 0.0927
    tempo_drift: float = 0.00913
    tempo_caution: float = 0.11
    tempo_cost: float = 0.0182
    # Beginning a note at a boundary, by the signs there.
    onset_any: float = 0.0663
    onset_jump: float = 0.365
    onset_gap: float = -1.34
    onset_silence: float = -0.408
    onset_dip: float = -0.219
    onset_valley: float = -1.14
    onset_unvoiced: float = 2.0
    onset_unmarked: float = 0.102
    breath: float = -0.72
    # The same again, if the note repeats the pitch before it.
    repeat_any: float = -0.333
    repeat_jump: float = 1.42
    repeat_gap: float = -0.621
    repeat_dip: float = -0.855
    repeat_valley: float = -0.893


def for_written_notes(costs: Costs, timed: bool) -> Costs:
    """Costs under which an exact quotation of a song beats every inexact one."""
    written = replace(
        costs,
        start=0.5,
        phrase_start=-0.25,
        phrase_end=0.0,
        miss=3.0,
        miss_seconds=0.0,
        miss_repeat=-1.0,
        extra=3.0,
        extra_seconds=0.0,
        lead=12.0,
        tail=12.0,
        overrun=0.7,
        unsteady=0.0,
        pitch_noise=0.2,
        leap_noise=0.0,
        brief_noise=0.0,
        pitch_spread=0.0,
        key_caution=0.5,
        leap_drift=0.0,
        pause_drift=0.0,
        longest=2.5,
        overlong=0.0,
        timing_spread=0.0,
        tempo_doubt=1.0,
        tempo_cost=0.0,
        onset_any=0.0,
        repeat_any=0.0,
    )
    return written if timed else replace(written, timing_weight=0.0)
