"""The default matchers with constants that were fitted on the report part of each set.

Searching the fit part with these, and the report part with the package's, cross-validates both.
The scripts in `research.fitting` print them when given ``--part report``.
"""

from qbt_fast import KeyFollowing, TempoFollowing
from qbt_fast.methods.confidence import Calibration
from qbt_fast.methods.hum import Costs
from qbt_fast.methods.tap.model import TapModel
from research.splits import Part

HUMS = KeyFollowing(
    Costs(
        start=2.91,
        phrase_start=-1.3,
        phrase_end=-1.46,
        skip=28.0,
        overrun=0.55,
        unsteady=0.602,
        miss=0.999,
        miss_seconds=8.33,
        miss_repeat=-1.18,
        extra=0.948,
        extra_seconds=23.8,
        scatter=26.2,
        note_reward=0.602,
        pitch_weight=1.62,
        mass_power=0.287,
        timing_weight=1.22,
        last_timing=0.717,
        pitch_noise=0.263,
        leap_noise=0.0935,
        pitch_spread=-0.637,
        key_noise=0.171,
        key_caution=0.0597,
        key_drift=0.0897,
        leap_drift=0.0375,
        pause_drift=0.0209,
        longest=0.853,
        overlong=0.0267,
        onset_noise=0.0138,
        length_noise=0.061,
        rest_noise=0.23,
        excess_noise=0.0505,
        timing_spread=0.308,
        tempo=0.87,
        tempo_doubt=0.22,
        tempo_drift=0.0125,
        tempo_caution=0.121,
        onset_any=-0.223,
        onset_jump=-0.167,
        onset_gap=-2.91,
        onset_silence=-1.04,
        onset_dip=-0.463,
        onset_valley=-1.02,
        onset_unvoiced=2.65,
        onset_unmarked=0.0642,
        breath=-1.27,
        repeat_any=-0.327,
        repeat_slurred=0.917,
        repeat_jump=1.25,
        repeat_gap=-0.897,
        repeat_dip=-1.25,
        repeat_valley=-0.671,
    ),
    {
        "constant": -1.54,
        "later line": -3.51,
        "fast line": -3.85,
        "log position": -0.219,
        "recurs": 1.18,
        "loops": -2.1,
        "spread": 2.82,
        "entropy": -0.596,
        "low": -1.18,
        "even": -1.36,
        "fast": -2.47,
        "slow": -1.8,
        "long last note": 0.505,
        "long note before": 0.781,
        "key error": -0.223,
        "stretched key error": -0.0271,
        "stretch": 7.26,
        "held too long": -0.0829,
        "scatter": -0.282,
        "left out": -3.21,
    },
    Calibration(
        background=-12.4, weights=(2.32, 0.332, 0.565, -0.691, 0.162, -3.28, 0.0472, 0.607)
    ),
)
TAPS = TempoFollowing(
    TapModel(
        timing=0.138,
        jitter=0.0311,
        contrast=0.9,
        rebound=0.287,
        extra_tap=7.32,
        missed_note=4.26,
        missed_long_note=0.848,
        tempo_weight=1.08,
        late_entry=4.52,
        entry_per_length=0.672,
        skipped_first_tap=5.16,
        skipped_last_tap=3.36,
        prior_growth=0.386,
    ),
    {
        "constant": -5.23,
        "later line": -6.14,
        "fast line": -4.04,
        "log position": -0.249,
        "recurs": 0.132,
        "loops": -2.44,
        "spread": 0.133,
        "entropy": 5.03,
        "low": -3.17,
        "even": -6.37,
        "fast": -10.3,
        "slow": -0.357,
        "long last note": 0.952,
        "long note before": 0.174,
    },
    Calibration(background=0.65, weights=(1.3, 0.356, 2.2, -0.925, -0.105, -3.61, 1.59)),
)


def fitted_on(part: Part, kind: str) -> KeyFollowing | TempoFollowing:
    """The method for "hums" or "taps" whose constants come from this part alone."""
    if part == "fit":
        return KeyFollowing() if kind == "hums" else TempoFollowing()
    return HUMS if kind == "hums" else TAPS
