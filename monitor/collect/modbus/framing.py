"""pymodbus frames the bytes; this decides whether a frame is the answer that was asked for.

Left alone, pymodbus accepts short replies, other function codes and transaction id 0.
"""

from pymodbus.framer import FramerBase, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ExceptionResponse, ModbusPDU

_EXCEPTION = 0x80
DAMAGED = "the reply is incomplete or damaged"


class Reply(ModbusPDU):
    """Undecoded, which is also far cheaper than pymodbus's list of registers."""

    rtu_byte_count_pos = 2

    def __init__(self, unit: int, frame: bytes, problem: str | None) -> None:
        super().__init__(dev_id=unit)
        self.problem = problem
        self.data = frame[2:]
        self.exception = frame[1] if not problem and frame[0] & _EXCEPTION else None


class _ReadReplies(DecodePDU):
    def lookupPduClass(self, data: bytes) -> type[ModbusPDU] | None:
        """How long an RTU frame is."""
        if data[1] & _EXCEPTION:
            return ExceptionResponse
        return Reply if 1 <= data[1] <= 4 else None


class StrictFramer(FramerBase):
    MAX_SIZE = 4096
    """Room for late replies in front of the right one."""

    def __init__(self, *, rtu: bool) -> None:
        super().__init__(_ReadReplies(is_server=False))
        self._rtu = rtu
        self._framer = (FramerRTU if rtu else FramerSocket)(self.decoder)
        self._shape = (0, 0)
        self.doubt: str | None = None
        """What was wrong with whatever came instead of the answer."""

    def expect(self, shape: tuple[int, int]) -> None:
        self._shape, self.doubt = shape, None

    def encode(self, payload: bytes, unit: int, transaction: int) -> bytes:
        return self._framer.encode(payload, unit, transaction)

    def handleFrame(self, data: bytes, exp_devid: int, exp_tid: int) -> tuple[int, ModbusPDU | None]:
        used = 0
        while used < len(data):
            size, unit, transaction, frame = self._framer.decode(data[used:])
            used += size
            if not frame:
                self.doubt = DAMAGED
                break
            if self._rtu:
                # With no transaction id, a frame that does not fit may be a late one: keep listening.
                self.doubt = self._problem(frame, unit, exp_devid)
                if self.doubt is None:
                    return used, Reply(exp_devid, frame, None)
            elif transaction == exp_tid:
                return used, Reply(exp_devid, frame, self._problem(frame, unit, exp_devid))
            elif transaction == 0:
                return used, Reply(exp_devid, frame, "the reply has transaction id 0")
            else:
                self.doubt = None  # the late answer to an earlier request
        return used, None

    def _problem(self, frame: bytes, unit: int, asked: int) -> str | None:
        function, size = self._shape
        # Over TCP, 0 and 255 mean "whoever has this address", and some answer under their own number.
        if unit != asked and (self._rtu or asked not in (0, 255)):
            return f"the reply is from unit {unit}, not {asked}"
        if frame[0] == function | _EXCEPTION and len(frame) == 2:
            return None
        if frame[0] != function:
            return f"the reply has function code {frame[0]}, not {function}"
        if len(frame) != size + 2 or frame[1] != size:
            return f"the reply is too {'short' if len(frame) < size + 2 or frame[1] < size else 'long'}"
        return None
