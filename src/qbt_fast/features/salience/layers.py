"""The shape of the melody network, which its training and its inference share.

A first layer reads each pitch's harmonics. Residual 3 × 3 convolutions over frames and semitones
follow, most of them at a quarter of the frame rate, where they see 2 s to either side.
"""

from qbt_fast.features.salience.spectrum import LOWEST_ROW

#: The melody lies on these MIDI semitones: 82 to 1,976 Hz.
LOWEST_PITCH, PITCHES = 40, 56
#: Channels of every hidden layer.
WIDTH = 32
#: The context layers see the mean of this many frames as one.
POOL = 4

#: The input rows that the lowest pitch reads: its harmonics, and those of the octave below.
HARMONIC_ROWS = tuple(
    LOWEST_PITCH - LOWEST_ROW + semitones
    for semitones in (-12, -5, 0, 7, 12, 16, 19, 24, 28, 31, 34, 36, 38, 40)
)
#: Each residual layer's dilation in frames and in semitones.
EARLY = ((1, 1),)
CONTEXT = ((1, 12), (2, 2), (4, 1), (8, 5), (3, 1))
LATE = ((1, 1),)
#: Before these context layers, every pitch is told the strongest activations at any pitch.
GLOBAL_BEFORE = (0, 2, 4)
#: The frames on either side that a frame's output depends on, at most.
REACH = 96
