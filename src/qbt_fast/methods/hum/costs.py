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
    start: float = 2.67
    phrase_start: float = -1.3
    phrase_end: float = -1.7
    skip: float = 28.0
    overrun: float = 0.55
    unsteady: float = 0.444
    # Notes left out, and sounds put in.
    miss: float = 0.925
    miss_seconds: float = 8.33
    miss_repeat: float = -1.48
    extra: float = 1.23
    extra_seconds: float = 24.2
    # One span as one note.
    scatter: float = 29.6
    note_reward: float = 0.766
    pitch_weight: float = 1.44
    mass_power: float = 0.209
    timing_weight: float = 1.2
    last_timing: float = 0.35
    # Pitch and key, in semitones.
    pitch_noise: float = 0.269
    leap_noise: float = 0.104
    pitch_spread: float = -0.992
    key_noise: float = 0.097
    key_caution: float = 0.0363
    key_drift: float = 0.152
    leap_drift: float = 0.0382
    pause_drift: float = 0.0433
    # Length and tempo, in seconds and ratios.
    longest: float = 0.924
    overlong: float = 0.024
    onset_noise: float = 0.0142
    length_noise: float = 0.06
    rest_noise: float = 0.519
    excess_noise: float = 0.0339
    timing_spread: float = 0.329
    tempo: float = 0.87
    tempo_doubt: float = 0.22
    tempo_drift: float = 0.0117
    tempo_caution: float = 0.158
    # Beginning a note at a boundary, by the cues there.
    onset_any: float = 0.0342
    onset_jump: float = -0.0549
    onset_gap: float = -1.74
    onset_silence: float = -1.53
    onset_dip: float = -0.258
    onset_valley: float = -1.04
    onset_unvoiced: float = 2.39
    onset_unmarked: float = 0.238
    breath: float = -0.95
    # The same again, if the note repeats the pitch before it.
    repeat_any: float = -0.65
    repeat_slurred: float = 0.752
    repeat_jump: float = 1.07
    repeat_gap: float = -0.784
    repeat_dip: float = -0.832
    repeat_valley: float = -0.884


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
