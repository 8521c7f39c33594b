"""Keywords to the command's flags, and its messages back to keywords."""

import datetime
import numbers
import os
import re
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd


def to_words(keywords: Mapping[str, object]) -> list[str]:
    words = []
    for name, value in keywords.items():
        flag = "--" + name.rstrip("_").replace("_", "-")
        if flag in ("--help", "--version", "--json"):
            raise TypeError(f"unexpected keyword {name!r}")
        if isinstance(value, bool | np.bool_):
            words += [flag] if value else []
        elif name == "region" and isinstance(value, Mapping):
            ranges = (f"{label}={_to_range(ends)}" for label, ends in value.items())
            words.append(f"{flag}={','.join(ranges)}")
        elif value is not None:
            words.append(f"{flag}={_to_text(name, value)}")
    return words


def _to_range(ends: object) -> str:
    ends = (ends.start, ends.stop) if isinstance(ends, slice) else ends
    return _to_text("region", ends).replace(",", ":")


def _to_text(name: str, value: object) -> str:
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, datetime.datetime | np.datetime64):
        return times_to_text(pd.Series([value])).iloc[0]
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return f"{pd.Timedelta(value).total_seconds()}s"
    if isinstance(value, numbers.Number):
        return str(value)
    if getattr(value, "ndim", None) == 0:
        return _to_text(name, np.asarray(value)[()])
    if isinstance(value, Iterable) and not isinstance(value, Mapping | bytes):
        return ",".join(_to_text(name, item) for item in value)
    raise TypeError(f"{name} cannot be a {type(value).__name__}")


def times_to_text(times: "pd.Series[pd.Timestamp]") -> "pd.Series[str]":
    """A time without a zone is taken as UTC."""
    codes, distinct = pd.factorize(pd.to_datetime(times, utc=True), use_na_sentinel=False)
    texts = np.array([time.isoformat().replace("+00:00", "Z") for time in distinct], dtype=object)
    return pd.Series(texts[codes], index=times.index)


def in_keywords(message: str) -> str:
    """A message with `--max-memory` as `max_memory`, and without the command's usage."""
    message = re.split(r"\n+(?:Usage:|For more information|  tip: to pass)", message)[0]
    message = re.sub(r" <(?:[A-Z]|lat=)[^'>]*>", "", message.removeprefix("error: "))
    message = message.replace("unexpected argument", "unexpected keyword")
    flag = r"(?<![\w/.-])--([a-z][a-z-]*)"
    return re.sub(flag, lambda found: found[1].replace("-", "_"), message)
