"""Whether a value could be real, and which slip in a Modbus address or byte order would explain it if not.

This only advises the person who commissions a plant. What is recorded depends on a signal's own `range`.
"""

import re
from contextlib import suppress
from dataclasses import replace
from typing import get_args

from monitor.plant.devices import ByteOrder, ModbusSource, register_address, register_number
from monitor.plant.errors import InputError
from monitor.plant.signals import Form, Role, Signal
from monitor.plant.site import Plant
from monitor.plant.units import Dimension
from monitor.protocols.modbus.planning import ADDRESSES, BIT_TABLES

_SMALLEST, _LARGEST = 1e-6, 1e9
"""The bytes of a float, jumbled, nearly always make a number outside these."""

_BY_NAME = {
    "line_speed": (-0.1, 10.0),
    "mat_width": (0.1, 10.0),
    "mat_weight": (-0.1, 60.0),
    "loi": (0.0, 0.5),
    "binder_rate": (-0.1, 20.0),
    "glass_flow": (-0.1, 20.0),
    "feed_rate": (-0.1, 50.0),
    "molten_rate": (-0.1, 50.0),
    "product_rate": (-0.1, 50.0),
    "primary_voltage": (-10.0, 1000.0),
    "primary_current": (-10.0, 1000.0),
    "secondary_voltage": (-150e3, 150e3),
    "secondary_current": (-10.0, 10.0),
    "inlet_temperature": (230.0, 900.0),
    "water_flow": (-0.001, 1.0),
    "liquid_flow": (-0.001, 1.0),
    "pressure_drop": (-500.0, 30e3),
}
"""In SI units, and far wider than any working plant's."""
_TEMPERATURES = (200.0, 2200.0)


def plausible(plant: Plant, signal: Signal, value: float | str) -> bool:
    if signal.form is Form.TEXT:
        said = value if isinstance(value, str) else f"{value:.15g}"
        return not plant.products or plant.product(said) is not None
    if isinstance(value, str) or 0 < abs(value) < _SMALLEST:
        return False
    if signal.range:
        return signal.range[0] <= value <= signal.range[1]
    usual = None if signal.role is Role.EXTRA else _BY_NAME.get(re.sub(r"_\d+$", "", signal.name))
    if usual is None and signal.unit.dimension == Dimension.TEMPERATURE:
        usual = _TEMPERATURES
    return usual[0] <= signal.unit.to_base(value) <= usual[1] if usual else abs(value) < _LARGEST


def slips(source: ModbusSource) -> list[ModbusSource]:
    """What may have been meant: another byte order, an address on either side, or a register's number."""
    if source.table in BIT_TABLES or source.bit is not None or source.type == "bool":
        return []
    width = source.addresses
    orders: tuple[ByteOrder, ...] = get_args(ByteOrder)
    if source.registers == 1 or source.type == "string":  # only the order within a register matters
        orders = source.order, "ABCD" if source.order in ("BADC", "DCBA") else "BADC"
    addresses = [a for a in range(source.address - 1, source.address + 2) if 0 <= a <= ADDRESSES - width]
    others = [replace(source, address=address, order=order) for address in addresses for order in orders]
    with suppress(InputError):  # a manual's 40021, given as `holding`
        table, address = register_address(str(source.address))
        if table not in BIT_TABLES:
            others.append(replace(source, table=table, address=address))
    return [other for other in others if other != source]


def changes(source: ModbusSource, meant: ModbusSource) -> list[str]:
    """In the config's words."""
    keys = []
    if meant.address != source.address:
        keys.append(
            f"{meant.table} = {meant.address} (register {register_number(meant.table, meant.address)})"
        )
    if meant.order != source.order:
        keys.append(f'order = "{meant.order}"')
    return keys
