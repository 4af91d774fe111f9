"""Where values come from: Modbus, OPC UA and files. Nothing here writes to a PLC."""
