"""The constants of the key-following matcher."""

from dataclasses import dataclass, replace

#: Written notes of more seconds count as this long, in the query and in the song.
LONGEST_WRITTEN = 2.5


@dataclass(frozen=True)
class Costs:
    """The constants of the recurrence, which docs/methods/humming.md gives with its formulas.

    Costs are in nats. Noises, drifts and `tempo_doubt` are variances, and cautions set the robust
    gain. `python -m research.fitting.fit_humming` fits the defaults.
    """

    # Where the match lies.
    start: float = 2.86
    phrase_start: float = -1.3
    phrase_end: float = -1.19
    skip: float = 28.0
    overrun: float = 0.55
    unsteady: float = 0.289
    # Notes left out, and sounds put in.
    miss: float = 0.885
    miss_seconds: float = 6.82
    miss_repeat: float = -1.01
    extra: float = 0.958
    extra_seconds: float = 20.6
    # One span as one note.
    scatter: float = 23.3
    note_reward: float = 0.915
    pitch_weight: float = 1.6
    mass_power: float = 0.357
    timing_weight: float = 0.898
    last_timing: float = 0.507
    # Pitch and key, in semitones.
    pitch_noise: float = 0.38
    leap_noise: float = 0.179
    pitch_spread: float = -0.525
    key_noise: float = 0.073
    key_caution: float = 0.0381
    key_drift: float = 0.0703
    leap_drift: float = 0.0306
    pause_drift: float = 0.0849
    # Length and tempo, in seconds and ratios.
    longest: float = 1.11
    overlong: float = 0.0621
    onset_noise: float = 0.00935
    length_noise: float = 0.0621
    rest_noise: float = 0.205
    excess_noise: float = 0.0484
    timing_spread: float = 0.0555
    tempo: float = 0.87
    tempo_doubt: float = 0.22
    tempo_drift: float = 0.00715
    tempo_caution: float = 0.155
    # Beginning a note at a boundary, by the cues there.
    onset_any: float = -0.0265
    onset_jump: float = 0.299
    onset_gap: float = -1.25
    onset_silence: float = -1.08
    onset_dip: float = -0.375
    onset_valley: float = -1.69
    onset_unvoiced: float = 1.8
    onset_unmarked: float = 0.361
    breath: float = -0.612
    # The same again, if the note repeats the pitch before it.
    repeat_any: float = -0.727
    repeat_slurred: float = 0.872
    repeat_jump: float = 1.55
    repeat_gap: float = -0.795
    repeat_dip: float = -0.99
    repeat_valley: float = -1.09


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
        longest=LONGEST_WRITTEN,
        overlong=0.0,
        timing_spread=0.0,
        tempo=1.0,
        tempo_doubt=1.0,
        onset_any=0.0,
        repeat_any=0.0,
        repeat_slurred=0.0,
    )
    return written if timed else replace(written, timing_weight=0.0)
