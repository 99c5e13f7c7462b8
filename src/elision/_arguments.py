"""Checks on the scalar arguments of public calls."""

import hashlib
import os
from numbers import Integral, Real
from typing import TypeAlias, TypeVar

import numpy as np

Key: TypeAlias = bytes | int
Rng: TypeAlias = np.random.Generator | int | None

_Text = TypeVar("_Text", bound=str)

# The key of the codes whose guarantee holds for a public key. Stored words depend on it.
PUBLIC_KEY = b"elision"


def integer(name: str, value: object, least: int, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    number = int(value)
    if number < least or (most is not None and number > most):
        allowed = f"at least {least:,}" if most is None else f"between {least:,} and {most:,}"
        raise ValueError(f"{name} must be {allowed}, not {number:,}")
    return number


def real(name: str, value: object, least: float, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    if not least <= float(value) <= most:
        raise ValueError(f"{name} must be between {least:g} and {most:g}, not {value}")
    return float(value)


def risk(value: object, name: str = "epsilon") -> float:
    chance = real(name, value, 0, 1)
    if chance in (0, 1):
        raise ValueError(f"{name} must be above 0 and below 1, not {value}")
    return chance


def choice(name: str, value: _Text, allowed: tuple[str, ...]) -> _Text:
    if value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}")
    return value


def thread_count(threads: int | None) -> int:
    """Resolve `threads=None` to the number of processors that this process may use."""
    if threads is not None:
        return integer("threads", threads, 1, 1024)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def generator(rng: Rng) -> np.random.Generator:
    if rng is None or isinstance(rng, np.random.Generator):
        return np.random.default_rng(rng)
    return np.random.default_rng(integer("a seed", rng, 0))


def derive_key(key: Key, *context: str | int) -> bytes:
    """Turn a user's key into 16 bytes that no other purpose or parameter set shares."""
    if isinstance(key, bytes | bytearray):
        material = b"b" + key
    elif isinstance(key, Integral) and not isinstance(key, bool):
        material = b"i%x" % int(key)
    else:
        raise TypeError(f"key must be bytes or an integer, not {type(key).__name__}")
    label = " ".join(map(str, context)).encode()
    return hashlib.sha256(label + b"\0" + material).digest()[:16]
