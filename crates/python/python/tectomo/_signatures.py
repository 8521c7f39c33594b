"""Signatures that list every flag, for `help` and for a notebook's completion."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

Command = TypeVar("Command", bound=Callable[..., Any])


def listing(keywords: type) -> Callable[[Command], Command]:
    """Shows the fields of a TypedDict in place of a function's `**flags`."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        *own, _ = signature.parameters.values()
        only_by_name = inspect.Parameter.KEYWORD_ONLY
        flags = [
            inspect.Parameter(name, only_by_name, default=None, annotation=_as_written(kind))
            for name, kind in keywords.__annotations__.items()
        ]
        command.__dict__["__signature__"] = signature.replace(parameters=own + flags)
        return command

    return decorate


def _as_written(annotation: Any) -> str:
    return str(getattr(annotation, "__forward_arg__", annotation))
