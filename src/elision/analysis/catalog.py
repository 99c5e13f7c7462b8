"""Every construction under a short name, built from the same three numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from elision._arguments import choice
from elision.codes.adversarial import AdversarialCode
from elision.codes.base import Code
from elision.codes.equivalence import ExchangeCode
from elision.codes.explicit import ExplicitCode
from elision.codes.from_list import TwoDeletionCode
from elision.codes.guruswami_hastad import GuruswamiHastadCode
from elision.codes.keyed import KeyedCode
from elision.codes.oblivious import ObliviousCode
from elision.codes.random_code import RandomCode, shortest_length
from elision.codes.repetition import RepetitionCode
from elision.codes.sampled import SampledPrimeCode
from elision.codes.vt import VTCode
from elision.exchange.multilevel import MultilevelExchange

_PSEUDORANDOM = "the key's tables act as random ones"


@dataclass(frozen=True)
class Entry:
    build: Callable[..., Code]
    """Takes k, t and epsilon."""
    result: str
    """Where it stands in the paper."""
    assumptions: str = "none"
    only_t: int | None = None
    takes_edits: bool = False


CATALOG = {
    "keyed": Entry(
        partial(KeyedCode, key=0),
        "thm:rand-obliv, seed shared",
        f"a shared key that the channel ignores; {_PSEUDORANDOM}",
        takes_edits=True,
    ),
    "oblivious": Entry(ObliviousCode, "thm:rand-obliv, tuned", _PSEUDORANDOM, takes_edits=True),
    "sampled": Entry(SampledPrimeCode, "thm:rand-obliv", _PSEUDORANDOM),
    "sampled-multilevel": Entry(
        partial(SampledPrimeCode, unique_hash="multilevel"), "thm:rand-obliv", _PSEUDORANDOM
    ),
    "explicit": Entry(ExplicitCode, "thm:explicit"),
    "explicit-multilevel": Entry(partial(ExplicitCode, unique_hash="multilevel"), "thm:explicit"),
    "adversarial": Entry(
        lambda k, t, _: AdversarialCode(k, t), "thm:rand-adv", "none once a word is encoded"
    ),
    "two-deletion": Entry(lambda k, _, epsilon: TwoDeletionCode(k, epsilon), "cor:list", only_t=2),
    "guruswami-hastad": Entry(
        lambda k, *_: GuruswamiHastadCode(k), "cor:list, its list code", "gives a list of two", 2
    ),
    "random": Entry(
        lambda k, t, epsilon: RandomCode(shortest_length(k, t, epsilon), t, epsilon),
        "prop:exist-oblv",
    ),
    "multilevel": Entry(lambda k, t, _: ExchangeCode(MultilevelExchange(k, t)), "thm:b15's role"),
    "vt": Entry(lambda k, *_: VTCode(k), "baseline", only_t=1),
    "repetition": Entry(lambda k, t, _: RepetitionCode(k, t), "baseline"),
}


def build(name: str, k: int, t: int, epsilon: float, q: int = 2, errors: str = "deletions") -> Code:
    entry = CATALOG[choice("the code", name, tuple(CATALOG))]
    if entry.only_t not in (None, t):
        raise ValueError(f"the {name} code exists only for t = {entry.only_t}, not {t}")
    if entry.takes_edits:
        return entry.build(k, t, epsilon, q=q, errors=errors)
    if (q, errors) != (2, "deletions"):
        raise ValueError(f"the {name} code is binary and for deletions; use keyed or oblivious")
    return entry.build(k, t, epsilon)
