from hypothesis import given
from hypothesis import strategies as st

from monitor.protocols.modbus.device import RegisterTable, register_number
from monitor.protocols.modbus.planning import RegisterRange, Request, plan


@st.composite
def spans(draw):
    table = draw(st.sampled_from(RegisterTable))
    count = (
        1 if table in (RegisterTable.COIL, RegisterTable.DISCRETE) else draw(st.sampled_from([1, 2, 4, 10]))
    )
    return RegisterRange(table, draw(st.integers(0, 400) | st.integers(65300, 65536 - count)), count)


def holding(*addresses, count=2):
    return [RegisterRange(RegisterTable.HOLDING, address, count) for address in addresses]


def ranges(requests):
    return [(request.span.address, request.span.count) for request in requests]


@given(st.lists(spans(), max_size=120), st.integers(10, 125), st.integers(0, 30))
def test_each_value_lies_whole_in_one_request_that_keeps_the_limits(wanted, max_registers, max_hole):
    requests = plan(wanted, max_registers, max_hole)
    assert sorted(value for request in requests for value in request.values) == sorted(set(wanted))
    for request in requests:
        span = request.span
        each = 16 if span.table in (RegisterTable.COIL, RegisterTable.DISCRETE) else 1
        used = {a for value in request.values for a in range(value.address, value.end)}
        picture = "".join("x" if a in used else "." for a in range(span.address, span.end))
        assert {value.table for value in request.values} == {span.table}
        assert (span.address, span.end - 1) == (min(used), max(used))
        assert span.count <= max_registers * each
        assert "." * (max_hole * each + 1) not in picture


@given(st.sets(st.integers(0, 500), min_size=1), st.integers(1, 125))
def test_with_holes_allowed_no_plan_has_fewer_requests(addresses, max_registers):
    # Addresses this far apart can never share a request, so they bound any plan from below.
    apart = []
    for address in sorted(addresses):
        if not apart or address - apart[-1] >= max_registers:
            apart.append(address)
    assert len(plan(holding(*addresses, count=1), max_registers, 500)) == len(apart)


@given(st.sets(st.integers(0, 120), min_size=2))
def test_halves_share_out_the_values(addresses):
    request = Request(tuple(holding(*sorted(addresses))))
    first, second = request.halves()
    assert first.values and second.values
    assert first.values + second.values == request.values


def test_small_holes_are_read_across_and_large_ones_are_not():
    assert ranges(plan(holding(0, 2, 14, 27), 125, 10)) == [(0, 16), (27, 2)]


def test_a_float_across_the_size_limit_starts_the_next_request():
    assert ranges(plan(holding(*range(0, 126, 2)), 125, 10)) == [(0, 124), (124, 2)]


def test_a_value_wider_than_the_limit_is_still_read_whole():
    assert ranges(plan(holding(0, 4, count=4), 2, 0)) == [(0, 4), (4, 4)]


def test_a_request_is_cut_at_its_widest_hole():
    assert ranges(Request(tuple(holding(0, 8, 10, 12, 14))).halves()) == [(0, 2), (8, 8)]


def test_register_numbers_are_those_of_the_manuals():
    assert register_number(RegisterTable.HOLDING, 0) == "40001"
    assert register_number(RegisterTable.INPUT, 9998) == "39999"
    assert register_number(RegisterTable.HOLDING, 9999) == "410000"
    assert register_number(RegisterTable.COIL, 4) == "00005"
