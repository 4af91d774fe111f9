"""What a process uses, as Linux counts it."""

import os
from pathlib import Path


def cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def mebibytes(pid, which="VmRSS"):
    return _field(pid, "status", which) / 1024


def threads(pid):
    return _field(pid, "status", "Threads")


def bytes_written(pid):
    return _field(pid, "io", "write_bytes")


def sockets(pid):
    count = 0
    for file in Path(f"/proc/{pid}/fd").iterdir():
        try:
            count += file.readlink().name.startswith("socket:")
        except FileNotFoundError:  # closed meanwhile
            continue
    return count


def _field(pid, file, name):
    lines = Path(f"/proc/{pid}/{file}").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(f"{name}:"))
