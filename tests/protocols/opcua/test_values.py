"""The parts of a value that a signal can take."""

import struct
import tomllib
from dataclasses import replace

import pytest
from asyncua import ua
from asyncua.common.structures104 import new_struct, new_struct_field

from monitor.protocols.opcua.browse import browse_nodes
from monitor.protocols.opcua.connector import Connector
from monitor.protocols.opcua.device import NodeSource, OpcUaDevice
from tests.support.collecting import reading, values
from tests.support.node_opcua import node


async def taken(device, cases, clock):
    """Each case is a source, then its value or a part of its reason."""
    async with reading(device, [source for source, _ in cases], clock) as reader:
        answer = await reader.read()
    for column, (source, expected) in enumerate(cases):
        found = answer.value(column)
        assert expected in answer.marks[column].text if found is None else found == expected, source


async def test_bits_elements_and_texts(odd, clock):
    word, grid = odd.set("word", -32767, kind="Int16"), odd.set("grid", [[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]])
    cases = [
        *((replace(word, bit=bit), value) for bit, value in ((0, 1), (1, 0), (15, 1), (16, "16 bits"))),
        (replace(odd.set("long", 2**63 + 1, kind="UInt64"), bit=0), 1),
        (replace(odd.set("words", [0, 4], kind="UInt16"), index=1, bit=2), 1),
        (replace(grid, index=(0, 0), bit=0), "not a whole number"),
        (replace(grid, index=(1, 0)), 4),
        (replace(grid, index=(0, 2)), 3),
        (replace(grid, index=(2, 0)), "past the end"),
        (replace(grid, index=1), "a number for each dimension"),
        (replace(word, member="Speed"), "no structure"),
        (odd.set("name", "R-19 \0oard"), "R-19"),
        (NodeSource(device="plc", node="i=2256", member="BuildInfo.ProductUri"), odd.server.product_uri),
    ]
    await taken(odd.device(), cases, clock)


@pytest.mark.system
async def test_members_of_a_structure_that_another_stack_encodes(plc, clock, tmp_path):
    plc.start({})
    plc.tell("add_oven")
    device = OpcUaDevice(name="plc", url=plc.url, security="none", timeout=10)
    oven, ovens = (NodeSource(device="plc", node=node(name)) for name in ("Oven", "Ovens"))
    cases = [
        (replace(oven, member="Product"), "R-19"),
        (replace(oven, member="Zones[1].Actual"), 420.5),
        (replace(oven, member="Zones[0].Flags", bit=2), 1),
        (replace(oven, member="Dwell"), 90),
        (replace(oven, member="Speed"), 100.25),
        (replace(ovens, index=1, member="Speed"), 50),
        (replace(oven, member="Sped"), "did you mean Speed?"),
        (replace(oven, member="Zones.Actual"), "give an index first"),
        (oven, "choose a part with member"),
    ]
    await taken(device, cases, clock)
    found = await browse_nodes(Connector(device, tmp_path, {}, clock), under=oven.node, match="", most=1)
    lines = tomllib.loads("\n".join(variable.config for variable in found))
    assert [keys["member"] for keys in lines.values()] == [
        "Product", "Zones[0].Actual", "Zones[0].Flags", "Dwell", "Speed",
    ]  # fmt: skip


def define(odd, name, fields, **kind):
    """A type, and a function that gives its variable a body."""
    datatype, [encoding] = odd.do(new_struct(odd.server, 2, name, fields, **kind))

    def hold(layout, *parts):
        return odd.set(name, ua.ExtensionObject(encoding.nodeid, struct.pack("<" + layout, *parts)))

    return datatype, hold


async def test_optional_members_unions_and_matrices(odd, clock):
    floats = {name: new_struct_field(name, ua.VariantType.Float, optional=True) for name in "AB"}
    grid = replace(new_struct_field("Grid.X", ua.VariantType.Byte), ValueRank=2)
    _, hold = define(odd, "Some", [*floats.values(), grid])
    some = hold("Ifiii4B", 0b10, 2.5, 2, 2, 2, 1, 2, 3, 4)
    plain = [new_struct_field("A", ua.VariantType.Double), new_struct_field("B", ua.VariantType.Int16)]
    _, hold = define(odd, "Either", plain, is_union=True)
    either = hold("Ih", 2, -7)
    cases = [
        (replace(some, member="A"), "null"),
        (replace(some, member="B"), 2.5),
        (replace(some, member=r"Grid\.X[1,0]"), 3),
        (replace(either, member="A"), "null"),
        (replace(either, member="B"), -7),
        (
            replace(odd.set("Secret", ua.ExtensionObject(ua.NodeId(99, 2), b"1")), member="A"),
            "does not define",
        ),
    ]
    await taken(odd.device(), cases, clock)


async def test_a_download_that_reorders_members_gives_no_other_members_value(odd, clock):
    fields = [new_struct_field(name, ua.VariantType.Float) for name in ("Speed", "Width")]
    datatype, hold = define(odd, "Mat", fields)
    async with reading(odd.device(), [replace(hold("ff", 100, 8), member="Speed")], clock) as reader:
        assert values(await reader.read()) == [100]
        definition = replace(odd.do(datatype.read_data_type_definition()), Fields=fields[::-1])
        odd.write(datatype.nodeid, ua.Variant(definition), attribute=ua.AttributeIds.DataTypeDefinition)
        hold("ff", 8, 100)
        assert values(await reader.read()) == [100]
        for layout in ("f", "fff"):
            hold(layout, *[1] * len(layout))
            assert "does not fit" in (await reader.read()).marks[0].text
