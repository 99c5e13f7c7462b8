"""Sending messages through a code and a channel, and counting how they fail."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from elision.channels import Channel
from elision.codes.base import Code
from elision.words import Flags, Symbols

AnyChannel: TypeAlias = Channel | Callable[[Symbols, np.random.Generator], ArrayLike]


class Outcomes(NamedTuple):
    refused: Flags
    wrong: Flags


def outcomes(code: Code, messages: Symbols, received: Sequence[ArrayLike]) -> Outcomes:
    result = code.decode_batch(received, threads=1)
    return Outcomes(~result.ok, result.ok & (result.messages != messages).any(axis=-1))


def takes_fresh_keys(code: Code) -> bool:
    """A keyed guarantee is over the key, so trials must draw keys to test it."""
    return code.model == "keyed" and code._is_frozen() and "key" in code._arguments


def run_trials(
    code: Code, channel: AnyChannel, messages: Symbols, rng: np.random.Generator, rekey: bool
) -> tuple[int, int]:
    """Refusals and wrong answers, one trial per message. `rekey` draws a key for each."""
    if rekey and takes_fresh_keys(code):
        codes = (type(code)(**dict(code._arguments, key=rng.bytes(16))) for _ in messages)
        counts = [
            run_trials(c, channel, m[None], rng, False)
            for c, m in zip(codes, messages, strict=True)
        ]
        return sum(refused for refused, _ in counts), sum(wrong for _, wrong in counts)
    words = code.encode_batch(messages, rng=rng)
    received: Sequence[ArrayLike]
    if isinstance(channel, Channel):
        received = channel.apply_batch(words, rng)
    else:
        received = [channel(word, rng) for word in words]
    refused, wrong = outcomes(code, messages, received)
    return int(refused.sum()), int(wrong.sum())
