import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from monitor.documents.export import bulk_csv

VALUES = (
    st.floats(-1e12, 1e12)
    | st.floats(-2e4, 2e4)
    | st.just(np.nan)
    | st.integers(0, 10**5).map(lambda n: n / 1e4)
)


@given(arrays(np.float64, array_shapes(min_dims=2, max_dims=2, max_side=6), elements=VALUES))
def test_numbers_read_back_to_eight_places(table):
    lines = bulk_csv.rows([bulk_csv.numbers(table)]).decode().splitlines()
    read = [[float(cell or "nan") for cell in line.split(",")[1:]] for line in lines]
    np.testing.assert_allclose(read, table, rtol=1e-9, atol=6e-9)


def test_numbers_are_written_as_people_write_them():
    table = np.array([[0, -0.5, 10000.0001, 45.3, np.nan]])
    assert bulk_csv.rows([bulk_csv.numbers(table)]) == b",0,-0.5,10000.0001,45.3,\n"
