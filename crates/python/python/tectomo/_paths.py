"""Paths as users write them."""

import errno
import os

from ._types import File


def expanded(path: File) -> str:
    """With `~` as the home folder."""
    return os.path.expanduser(os.fsdecode(path))


def existing(path: File) -> str:
    name = expanded(path)
    if not os.path.exists(name):
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), name)
    return name


def grid_name_or_file(grid: File) -> str:
    is_file = isinstance(grid, os.PathLike) or expanded(grid).endswith(".toml")
    return existing(grid) if is_file else expanded(grid)
