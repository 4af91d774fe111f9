"""No signal gets another's value, whatever a line does to RTU and ASCII frames."""

from contextlib import suppress

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from monitor.protocols.driver import DeviceFault
from tests.support.collecting import modbus, reading, register, values
from tests.support.simulated_line import Fault, Line, LoopClock

KINDS = ["late", "lost", "repeated", "replaced", "preceded", "noisy", "cut", "split", "flipped"]
FAULTS = st.builds(
    Fault,
    st.sampled_from(KINDS),
    delay=st.sampled_from([0, 0.005, 0.015, 0.025, 0.045, 0.065, 0.085, 0.7, 1.01, 1.5, 2.03, 6.0]),
    number=st.integers(1, 6),
    noise=st.binary(max_size=8),
)
ADDRESSES = [0, 100, 200, 515]
LINES = {"ascii": st.booleans(), "live": st.booleans(), "echo": st.booleans()}


async def owners(line, scans, *, faults=None, after=0, addresses=ADDRESSES, **settings):
    """For each scan that gave values, the address that each value came from. Faults begin `after` scans."""
    found, clock = [], LoopClock()
    device = modbus(protocol=f"modbus-{'ascii' if line.ascii else 'rtu'}-over-tcp", timeout=1.0, **settings)
    async with reading(device, map(register, addresses), clock) as reader:
        for scan in range(scans):
            if scan == after:
                line.faults = {len(line.asked) + n: fault for n, fault in (faults or {}).items()}
            with suppress(DeviceFault):
                found.append([value and value // 64 for value in values(await reader.read())])
            await clock.sleep(0.5)
    return found


def assert_own_values(found):
    assert all(owner in (None, due) for scan in found for owner, due in zip(scan, ADDRESSES, strict=True))
    assert found[-1] == ADDRESSES


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.builds(Line, **LINES), st.dictionaries(st.integers(0, 25), FAULTS, min_size=3, max_size=15))
@example(Line(live=False), {2: Fault("lost"), 4: Fault("replaced", number=5), 7: Fault("replaced", number=5)})
@example(Line(live=False), {2: Fault("replaced", number=2), 4: Fault("replaced", number=4)})
@pytest.mark.slow
def test_requests_with_lengths_of_their_own_survive_any_faults_together(line, faults):
    assert_own_values(line.run(owners(line, 32, faults=faults)))


@settings(max_examples=100, deadline=None, derandomize=True)
@given(
    st.builds(Line, **LINES, mapped=st.sampled_from([range(1024), ADDRESSES]), mute=st.booleans()),
    st.integers(0, 20),
    FAULTS,
    st.sampled_from([0, 10]),
)
@example(Line(mapped=ADDRESSES), 8, Fault("repeated", 1.5, 4), 10)
@pytest.mark.slow
def test_requests_of_one_length_survive_any_one_fault(line, request, fault, max_hole):
    assert_own_values(line.run(owners(line, 12, faults={request: fault}, max_hole=max_hole)))


@pytest.mark.parametrize("mapped", [range(1024), ADDRESSES])
@pytest.mark.parametrize(
    "fault",
    [
        Fault("noisy", noise=b"\x00"),
        Fault("noisy", noise=b"\x01\x03\xfa\xff\x01\x83"),
        Fault("split", number=3),
        Fault("repeated", number=3),
        Fault("repeated", delay=0.015, number=3),
    ],
)
def test_a_line_that_always_echoes_and_misbehaves_is_read_in_full(fault, mapped):
    line = Line(echo=True, mapped=mapped)
    line.every = fault
    assert line.run(owners(line, 5)) == [ADDRESSES] * 5


def test_a_sound_line_costs_one_request_for_each_read():
    line = Line()
    line.run(owners(line, 4))
    assert sorted(address for address, _ in line.asked[-8:]) == sorted(ADDRESSES * 2)
    assert len({count for _, count in line.asked[-4:]}) == 4


def test_no_read_is_widened_past_max_hole():
    line = Line()
    line.run(owners(line, 4, max_hole=0))
    assert {count for address, count in line.asked if address != ADDRESSES[0]} == {1}


def test_a_unit_that_ignores_unmapped_addresses_costs_few_timeouts():
    line = Line(mapped=ADDRESSES, mute=True)
    assert line.run(owners(line, 10)) == [ADDRESSES] * 10
    assert sum(count > 1 for _, count in line.asked) == 3


def test_a_lost_reply_to_the_first_longer_read_does_not_end_the_longer_reads():
    sound = Line()
    sound.run(owners(sound, 1))
    trial = next(number for number, (_, count) in enumerate(sound.asked) if count > 2)
    line = Line()
    line.run(owners(line, 100, faults={trial: Fault("lost")}))
    assert len({count for _, count in line.asked[-4:]}) == 4
