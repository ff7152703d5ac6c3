"""The constants of the key-following matcher."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Costs:
    """Costs are in units of about one nat. Noises, drifts and doubts are variances.

    `python -m scripts.fit_humming` fits the defaults; docs/methods/humming.md has the formulas.
    """

    # Where the match lies.
    start: float = 2.14
    phrase_start: float = -0.435
    phrase_end: float = -1.28
    skip: float = 28.0
    overrun: float = 0.55
    unsteady: float = 0.208
    # Notes left out, and sounds put in.
    miss: float = 1.05
    miss_seconds: float = 6.81
    miss_repeat: float = -0.999
    extra: float = 0.907
    extra_seconds: float = 20.2
    # One span as one note.
    scatter: float = 22.6
    note_reward: float = 0.95
    pitch_weight: float = 1.59
    mass_power: float = 0.334
    timing_weight: float = 0.879
    last_timing: float = 0.494
    # Pitch and key, in semitones.
    pitch_noise: float = 0.394
    leap_noise: float = 0.168
    pitch_spread: float = -0.701
    key_noise: float = 0.0891
    key_caution: float = 0.0351
    key_drift: float = 0.0473
    leap_drift: float = 0.0393
    pause_drift: float = 0.0921
    # Length and tempo, in seconds and ratios.
    longest: float = 1.11
    overlong: float = 0.0737
    onset_noise: float = 0.0103
    length_noise: float = 0.0668
    rest_noise: float = 0.218
    excess_noise: float = 0.0574
    timing_spread: float = 0.0772
    tempo_doubt: float = 0.0872
    tempo_drift: float = 0.00592
    tempo_caution: float = 0.169
    # Beginning a note at a boundary, by the signs there.
    onset_any: float = -0.00959
    onset_jump: float = 0.414
    onset_gap: float = -1.56
    onset_silence: float = -1.12
    onset_dip: float = -0.42
    onset_valley: float = -1.4
    onset_unvoiced: float = 1.88
    onset_unmarked: float = 0.228
    breath: float = -0.821
    # The same again, if the note repeats the pitch before it.
    repeat_any: float = -0.63
    repeat_slurred: float = 0.427
    repeat_jump: float = 1.55
    repeat_gap: float = -0.87
    repeat_dip: float = -0.77
    repeat_valley: float = -1.17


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
        skip=12.0,
        overrun=0.7,
        unsteady=0.0,
        pitch_noise=0.2,
        leap_noise=0.0,
        pitch_spread=0.0,
        key_caution=0.5,
        leap_drift=0.0,
        pause_drift=0.0,
        longest=2.5,
        overlong=0.0,
        timing_spread=0.0,
        tempo_doubt=1.0,
        onset_any=0.0,
        repeat_any=0.0,
        repeat_slurred=0.0,
    )
    return written if timed else replace(written, timing_weight=0.0)
