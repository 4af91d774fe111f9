import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.protocols.modbus.device import RegisterTable
from monitor.protocols.modbus.planning import RegisterRange, plan
from monitor.protocols.modbus.reader import Decoder
from tests.support.collecting import register, values

NUMBERS = {
    "int16": (">h", st.integers(-(2**15), 2**15 - 1)),
    "uint16": (">H", st.integers(0, 2**16 - 1)),
    "int32": (">i", st.integers(-(2**31), 2**31 - 1)),
    "uint32": (">I", st.integers(0, 2**32 - 1)),
    "int64": (">q", st.integers(-(2**63), 2**63 - 1)),
    "uint64": (">Q", st.integers(0, 2**64 - 1)),
    "float32": (">f", st.floats(width=32, allow_nan=False, allow_infinity=False)),
    "float64": (">d", st.floats(allow_nan=False, allow_infinity=False)),
}
ON_THE_WIRE = {
    "ABCD": {2: "AB", 4: "ABCD", 8: "ABCDEFGH"},
    "CDAB": {2: "AB", 4: "CDAB", 8: "GHEFCDAB"},
    "BADC": {2: "BA", 4: "BADC", 8: "BADCFEHG"},
    "DCBA": {2: "BA", 4: "DCBA", 8: "HGFEDCBA"},
}


def decode(memory, *sources, max_registers=125):
    requests = plan(map(RegisterRange.of, sources), max_registers, 3)
    replies = b"".join(memory[2 * request.span.address : 2 * request.span.end] for request in requests)
    return Decoder(sources, requests).decode(replies)


@given(st.data(), st.integers(4, 125))
def test_any_mix_of_types_orders_and_holes_decodes_to_what_was_packed(data, max_registers):
    memory, expected = b"", []
    for kind in data.draw(st.lists(st.sampled_from(list(NUMBERS)), min_size=1, max_size=40)):
        layout, numbers = NUMBERS[kind]
        number, order = data.draw(numbers), data.draw(st.sampled_from(list(ON_THE_WIRE)))
        memory += b"\xee\xee" * data.draw(st.integers(0, 5))
        expected.append((register(len(memory) // 2, kind, order=order), float(number)))
        packed = struct.pack(layout, number)
        memory += bytes(packed["ABCDEFGH".index(letter)] for letter in ON_THE_WIRE[order][len(packed)])
    sources, numbers = zip(*data.draw(st.permutations(expected)), strict=True)
    assert values(decode(memory, *sources, max_registers=max_registers)) == list(numbers)


@given(st.integers(0, 2**32 - 1))
def test_bits_count_from_the_least_significant(number):
    sources = [register(0, "uint32", bit=bit, order="CDAB") for bit in range(32)]
    memory = struct.pack(">HH", number & 0xFFFF, number >> 16)
    assert values(decode(memory, *sources)) == [int(digit) for digit in reversed(f"{number:032b}")]


@given(st.integers(0, 99_999_999))
def test_bcd_reads_as_its_hex_digits(number):
    answer = decode(bytes.fromhex(f"{number:08}"), register(0, "bcd32"), register(1, "bcd16"))
    assert values(answer) == [number, number % 10_000]


def test_a_hex_digit_is_not_bcd():
    answer = decode(bytes.fromhex("12a41234"), register(0, "bcd16"), register(1, "bcd16"))
    assert values(answer) == [None, 1234]
    assert "not BCD" in answer.marks[0].text


def test_a_whole_register_as_a_flag_is_set_by_any_bit():
    assert values(decode(bytes.fromhex("80000000"), register(0, "bool"), register(1, "bool"))) == [1, 0]


def test_coils_are_packed_from_the_low_bit_as_in_the_specification():
    # Modbus Application Protocol 1.1b3, 6.1: outputs 20 to 38 answer CD 6B 05.
    sources = [register(address, "bool", RegisterTable.COIL) for address in range(19, 38)]
    answer = Decoder(sources, plan(map(RegisterRange.of, sources), 125, 0)).decode(bytes.fromhex("cd6b05"))
    assert values(answer) == [int(bit) for bit in "10110011" "11010110" "101"]  # fmt: skip


@pytest.mark.parametrize(
    ("memory", "order", "text"),
    [
        (b"R-19\0old", "ABCD", "R-19"),
        (b"R-19    ", "CDAB", "R-19"),
        (b"-R91\0\0\0\0", "BADC", "R-19"),
        ("Dämm   ".encode(), "ABCD", "Dämm"),
        ("Dämm    ".encode("latin-1"), "ABCD", "Dämm"),
    ],
)
def test_strings_lose_their_padding(memory, order, text):
    assert values(decode(memory, register(0, "string", length=4, order=order))) == [text]
