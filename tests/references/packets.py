"""Packets as docs/link/packet-format.md specifies them, and a decoder by brute force."""

from functools import cache, reduce
from itertools import combinations, count, islice
from operator import xor

POWERS = [1]
for _ in range(254):
    POWERS.append(POWERS[-1] << 1 ^ (0x11D if POWERS[-1] & 128 else 0))
LOGARITHMS = {power: exponent for exponent, power in enumerate(POWERS)}


def generator(length, parity):
    state = 1 << 16 | parity << 8 | length
    for step in count():
        state = (state >> 8) + (228 * (state & 255) << 16)
        if step >= 8:
            yield state >> 16 & 255


@cache
def _lagrange_exponents(points, at):
    def exponent(point):
        others = [other for other in points if other != point]
        return sum(LOGARITHMS[at ^ other] - LOGARITHMS[point ^ other] for other in others)

    return [exponent(point) for point in points]


def evaluate(values, at):
    """The value of the polynomial of least degree that has these values at their points."""
    if at in values:
        return values[at]
    terms = zip(values.values(), _lagrange_exponents(tuple(values), at), strict=True)
    return reduce(xor, (POWERS[(LOGARITHMS[y] + exponent) % 255] for y, exponent in terms if y), 0)


def encode(payload, parity):
    length = len(payload) + parity + 1
    draws = generator(length, parity)
    values = {0: 0} | dict(zip(POWERS, payload, strict=False))
    word = [evaluate(values, POWERS[i]) ^ next(draws) for i in range(length)]
    key = next(draw for draw in draws if draw not in word)
    return bytes(byte ^ key for byte in word) + b"\0"


def _payload_with(known, length, parity):
    """The payload whose packet has these bytes at their positions, or None."""
    size = length - parity - 1
    mask = list(islice(generator(length, parity), length))
    unmasked = [(POWERS[i], byte ^ mask[i]) for i, byte in known.items()]
    values = dict(unmasked[: size + 1])
    if any(evaluate(values, point) != value for point, value in unmasked[size + 1 :]):
        return None
    key = evaluate(values, 0)
    payload = bytes(evaluate(values, POWERS[i]) ^ key for i in range(size))
    packet = encode(payload, parity)
    return payload if all(packet[i] == byte for i, byte in known.items()) else None


def search(frame, parity, dropped, runs, added, replaced):
    """All payloads whose packets these errors turn into the frame."""
    length = len(frame) + dropped - added
    found = set()
    for lost in combinations(range(length), dropped) if length > parity else ():
        if sum(i - 1 not in lost for i in lost) > runs:
            continue
        positions = [i for i in range(length) if i not in lost]
        for kept in combinations(frame, len(frame) - added):
            for known in combinations(zip(positions, kept, strict=True), len(kept) - replaced):
                found.add(_payload_with(dict(known), length, parity))
    return found - {None}
