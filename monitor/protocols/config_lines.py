"""Lines for a table of signals, ready to paste."""

import json
import re
from collections.abc import Mapping


def config_line(name: str, keys: Mapping[str, object], remark: str) -> str:
    """Keys that are None are left out."""
    given = ", ".join(f"{key} = {quoted(value)}" for key, value in keys.items() if value is not None)
    return f"{name} = {{ {given} }}  # " + re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", remark)


def quoted(value: object) -> str:
    """JSON's values are TOML's too, once the control codes that JSON lets through are escaped."""
    text = json.dumps(value, ensure_ascii=False)
    return re.sub(r"[\x7f-\x9f]", lambda code: f"\\u{ord(code[0]):04x}", text)
