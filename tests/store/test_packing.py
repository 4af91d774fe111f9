import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from monitor.plant.errors import StoreError
from monitor.store.packing import pack, unpack

VALUES = st.one_of(st.floats(), st.floats(width=32), st.integers(-(2**33), 2**33).map(lambda n: n / 100))


@given(arrays(np.float64, array_shapes(min_dims=2, max_dims=2, max_side=12), elements=VALUES))
def test_every_value_comes_back_exactly(table):
    np.testing.assert_array_equal(unpack(pack(table)), table)


def test_noisy_plc_values_take_under_three_bytes_each():
    noise = np.random.default_rng(1).normal(45, 0.5, (300, 50))
    assert len(pack(noise.astype(np.float32).astype(float))) < 3 * noise.size
    assert len(pack(noise.round(1))) < noise.size


def test_a_damaged_block_is_refused():
    data = bytearray(pack(np.random.default_rng(1).normal(size=(50, 3))))
    data[40] ^= 1
    with pytest.raises(StoreError, match="damaged"):
        unpack(bytes(data))
