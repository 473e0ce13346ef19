"""Where a long computation is. The code that computes calls `tell`, and whoever shows progress sets the listener."""

import time
from collections.abc import Callable
from dataclasses import dataclass

_PAUSE = 0.5  # seconds between messages, so that telling costs nothing


@dataclass
class _State:
    listener: Callable[[str], None] | None = None
    subject: str = ""
    told: float = 0.0


state = _State()


def tell(text: str) -> None:
    if state.listener and time.monotonic() > state.told + _PAUSE:
        state.told = time.monotonic()
        state.listener(f"{state.subject}: {text}")
