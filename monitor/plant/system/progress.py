"""How long work tells of itself."""

from collections.abc import Callable

Progress = Callable[[str, float | None], None]
"""Told what is being done, and the share of it that is done where that is known."""


def no_progress(stage: str, share: float | None) -> None:
    """Show no progress."""
