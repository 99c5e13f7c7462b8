"""Other ways to frame short messages, and a link that damages all of them at the same positions."""

import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import reedsolo
import serial
import sliplib
from cobs import cobs
from pySerialTransfer.pySerialTransfer import SerialTransfer

import elision

SIZE = 64
RATES = 0, 0.001, 0.003, 0.01, 0.02, 0.03, 0.05
# The CRC-32 of any message that its own follows.
_CRC_RESIDUE = 0x2144DF1C


class Rates(NamedTuple):
    dropped: float
    added: float = 0
    replaced: float = 0


def damaged(sent: bytes, rates: Rates, longest_run: int = 1) -> bytes:
    """Which positions are hit does not depend on the bytes, nor on how many there are."""
    drops, runs, additions, replacements, values = np.random.default_rng(0).spawn(5)
    data = np.frombuffer(sent, np.uint8).copy()
    is_replaced = replacements.random(len(data)) < rates.replaced
    data[is_replaced] ^= values.integers(1, 256, is_replaced.sum(), np.uint8)
    is_kept = np.ones(len(data), bool)
    run_rate = rates.dropped / ((longest_run + 1) / 2)
    for start in np.flatnonzero(drops.random(len(data)) < run_rate):
        is_kept[start : start + runs.integers(longest_run) + 1] = False
    places = np.flatnonzero(additions.random(len(data)) < rates.added)
    data = np.insert(data, places, values.integers(256, size=len(places), dtype=np.uint8))
    return data[np.insert(is_kept, places, True)].tobytes()


class Framing(NamedTuple):
    name: str
    encode: Callable[[bytes], bytes]
    decode: Callable[[bytes], list[bytes]]


def _with_crc(payload: bytes) -> bytes:
    return payload + zlib.crc32(payload).to_bytes(4, "little")


def _checked(delimiter: bytes, unframe: Callable[[bytes], bytes]) -> Callable[[bytes], list[bytes]]:
    def decode(received: bytes) -> list[bytes]:
        payloads = []
        for frame in received.split(delimiter):
            try:
                message = unframe(frame)
            except (cobs.DecodeError, reedsolo.ReedSolomonError, sliplib.ProtocolError):
                continue
            if zlib.crc32(message) == _CRC_RESIDUE:
                payloads.append(message[:-4])
        return payloads

    return decode


class _Wire(serial.SerialBase):
    """A port for pySerialTransfer that is a buffer."""

    def __init__(self, received: bytes = b"") -> None:
        super().__init__()
        self.data = bytearray(received)
        self.is_open = True

    @property
    def in_waiting(self) -> int:
        return len(self.data)

    def read(self, size: int = 1) -> bytes:
        piece = bytes(self.data[:size])
        del self.data[:size]
        return piece

    def write(self, data: bytes) -> None:
        self.data += data


def _transfer(received: bytes = b"") -> SerialTransfer:
    link = SerialTransfer("unused", restrict_ports=False, debug=False)
    link.connection = _Wire(received)
    return link


def _transfer_encode(payload: bytes) -> bytes:
    link = _transfer()
    link.tx_buff[: len(payload)] = payload
    link.send(len(payload))
    return bytes(link.connection.data)


def _transfer_decode(received: bytes) -> list[bytes]:
    link = _transfer(received)
    payloads = []
    while link.connection.data:
        try:
            size = link.available()
        except (TypeError, IndexError):
            # A damaged packet can crash it. A new one goes on from there.
            link = _transfer(link.connection.data)
        else:
            payloads += [bytes(link.rx_buff[:size])] if size else []
    return payloads


def _elision_decode(received: bytes) -> list[bytes]:
    decoder = elision.PacketDecoder()
    return decoder.feed(received) + decoder.flush()


# With this parity, the packets are as long as ours.
_REED_SOLOMON = reedsolo.RSCodec(7)
ELISION = Framing("Elision", elision.PacketEncoder(11).encode, _elision_decode)
COBS = Framing(
    "COBS, CRC-32",
    lambda payload: cobs.encode(_with_crc(payload)) + b"\0",
    _checked(b"\0", cobs.decode),
)
FRAMINGS = [
    ELISION,
    COBS,
    Framing(
        "COBS, CRC-32, Reed-Solomon",
        lambda payload: cobs.encode(_REED_SOLOMON.encode(_with_crc(payload))) + b"\0",
        _checked(b"\0", lambda frame: bytes(_REED_SOLOMON.decode(cobs.decode(frame))[0])),
    ),
    Framing(
        "SLIP, CRC-32",
        lambda payload: sliplib.encode(_with_crc(payload)).strip(b"\xc0") + b"\xc0",
        _checked(b"\xc0", sliplib.decode),
    ),
    Framing("pySerialTransfer", _transfer_encode, _transfer_decode),
]


def curves(count: int = 2000) -> dict[str, dict[str, list[float]]]:
    """Return the shares that arrive at the `RATES`, by kind of error and framing."""
    rng = np.random.default_rng(1)
    payloads = [rng.bytes(SIZE) for _ in range(count)]
    kinds = {"dropped": lambda rate: Rates(rate), "replaced": lambda rate: Rates(0, 0, rate)}
    result: dict[str, dict[str, list[float]]] = {kind: {} for kind in kinds}
    for framing in FRAMINGS:
        sent = b"".join(map(framing.encode, payloads))
        label = f"{framing.name} (+{len(sent) / count - SIZE:.0f})"
        for kind, rates_of in kinds.items():
            arrived = (framing.decode(damaged(sent, rates_of(rate))) for rate in RATES)
            result[kind][label] = [len(set(got) & set(payloads)) / count for got in arrived]
    return result
