"""`thm:explicit`: `lem:explicit` made into a code by `lem:equiv`."""

from elision.codes.equivalence import ExchangeCode, Inner, given
from elision.exchange.explicit import ExplicitExchange
from elision.exchange.unique_hash import HashName


class ExplicitCode(ExchangeCode):
    """An oblivious code with no key and no assumption: the message, a random prime, a residue.

    With `unique_hash="multilevel"` its redundancy grows as 2t log k and it decodes by brute
    force. The identity costs about 2 log k more, but decodes with the fast search.

    Args:
        k: The bits of a message.
        t: The deletions that are corrected.
        epsilon: The failure probability that is allowed.
        unique_hash: "identity" or "multilevel": the hash of the message that is reduced modulo the
            prime.
        inner: The code that protects the redundancy, or a function of k and t that makes one. By
            default a suitable one is chosen.

    Raises:
        ValueError: An argument is out of range.

    Example:
        >>> code = ExplicitCode(k=1024, t=2)
        >>> code.redundancy, int(code.decode(code.encode([1] * 1024)[1:-1]).sum())
        (164, 1024)
    """

    def __init__(
        self,
        k: int,
        t: int,
        epsilon: float = 1e-6,
        *,
        unique_hash: HashName = "identity",
        inner: Inner = None,
    ) -> None:
        super().__init__(ExplicitExchange(k, t, epsilon, unique_hash=unique_hash), inner)
        self._freeze(**self.exchange._arguments, **given(inner))
