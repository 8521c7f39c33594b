"""Progress bars and warnings, as the engine reports them."""

import sys
import time
import warnings
from typing import Any

# Shorter work shows no bar.
QUIET_SECONDS = 1.0


class TectomoWarning(UserWarning):
    """Something in the inputs or the result that you should know of."""


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class Progress:
    """Hears one call. With `shown=None` it draws in a terminal or a notebook, and nowhere else."""

    def __init__(self, shown: bool | None) -> None:
        self.warnings: list[str] = []
        self._is_shown = _is_watched() if shown is None else shown
        self._start = time.monotonic()
        self._bar: Any = None
        self._count: tuple[str, int, int] | None = None
        self._status = ""

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def warning(self, text: str) -> None:
        self.warnings.append(text)

    def status(self, text: str) -> None:
        self._status = text
        if self._count and self._count[0] != "epochs":
            self._count = None
        self.tick()

    def count(self, things: str, done: int, total: int) -> None:
        self._count = things, done, total
        self.tick()

    def tick(self) -> None:
        if not self._is_shown or time.monotonic() < self._start + QUIET_SECONDS:
            return
        if self._bar is None:
            with warnings.catch_warnings():
                # Without ipywidgets a notebook gets a bar of text, which needs no remark.
                warnings.simplefilter("ignore")
                from tqdm.auto import tqdm
            self._bar = tqdm(leave=False, miniters=0)
        things, done, total = self._count or ("", 0, None)
        counted = "{bar} {n}/{total} " + things if things else ""
        self._bar.bar_format = counted + " {elapsed} {desc}"
        self._bar.total, self._bar.n, self._bar.desc = total, done, self._status
        self._bar.update(0)
