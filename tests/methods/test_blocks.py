import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qbt_fast.methods.blocks import Encoding, Sequences, interleave


@pytest.mark.parametrize(("dtype", "width"), [(np.float32, 16), (np.uint8, 64)])
@given(lengths=st.lists(st.integers(0, 60), min_size=1, max_size=70), overlap=st.integers(1, 20))
def test_every_short_stretch_lies_whole_in_some_lane(dtype, width, lengths, overlap):
    random = np.random.default_rng(0)
    sequences = [random.integers(2, 200, (length, 2)).astype(dtype) for length in lengths]
    blocks = interleave(Sequences.of(*sequences), width, overlap)

    covered = [set() for _ in sequences]
    pieces = zip(blocks.owners, blocks.offsets, blocks.lengths, strict=True)
    for number, (owner, offset, length) in enumerate(pieces):
        block, lane = divmod(number, width)
        column = blocks.values[blocks.starts[block] : blocks.starts[block + 1], :, lane]
        assert (column[length:] == 1).all()
        assert (owner < 0) == (length == 0)
        if length:
            assert np.array_equal(column[:length], sequences[owner][offset : offset + length])
            reaches_the_end = offset + length == lengths[owner]
            covered[owner] |= set(range(offset, offset + length - (overlap - 1) * ~reaches_the_end))
    assert covered == [set(range(length)) for length in lengths]
    assert blocks.lengths.max(initial=0) <= 4 * overlap
    assert blocks.values.size == 0 or blocks.values.ctypes.data % 64 == 0


def test_a_longer_reach_gets_an_encoding_of_its_own():
    encoding = Encoding("plain", Sequences.of, overlap=256)
    assert encoding.reaching(256) is encoding
    assert encoding.reaching(257).overlap >= 257
    assert encoding.reaching(257).name != encoding.name
