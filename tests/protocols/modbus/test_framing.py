import pytest

from monitor.protocols.modbus.device import RegisterTable
from monitor.protocols.modbus.framing import FRAMINGS
from monitor.protocols.modbus.planning import RegisterRange
from tests.support.unruly import crc


def rtu(body):
    return body + crc(body)


def test_an_ascii_request_is_as_in_the_specification():
    assert (
        FRAMINGS["ascii"]().request(17, RegisterRange(RegisterTable.HOLDING, 107, 3), 1)
        == b":1103006B00037E\r\n"
    )


@pytest.mark.parametrize(
    ("span", "glitch"),
    [
        (RegisterRange(RegisterTable.COIL, 0x0300, 24), b""),
        (RegisterRange(RegisterTable.HOLDING, 0x0400, 2), b"\0"),
    ],
)
def test_an_echo_that_would_pass_as_the_reply_is_known_for_an_echo(span, glitch):
    framing = FRAMINGS["rtu"]()
    echo = framing.request(1, span, 1) + glitch
    assert echo == rtu(echo[:-2]) and (echo[1:3], len(echo)) == (bytes(span.shape), span.shape[1] + 5)
    assert [frame.pdu for frame in framing.split(echo)[0]] == [b""]


def test_data_that_looks_like_a_frame_is_not_taken_out_of_a_reply_that_is_still_coming():
    framing = FRAMINGS["rtu"]()
    framing.request(1, RegisterRange(RegisterTable.HOLDING, 0, 4), 1)
    reply = rtu(b"\x01\x03\x08" + rtu(b"\x01\x83\x02") + bytes(3))
    assert framing.split(reply[:-3]) == ([], 0)
    assert [frame.pdu for frame in framing.split(reply)[0]] == [reply[1:-2]]
