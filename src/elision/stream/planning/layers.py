"""Choosing the borders and the parity of a block's layers."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import ceil, inf, sqrt
from statistics import NormalDist

from elision.stream import header, layered
from elision.stream.layout import Layout, bytes_at_step
from elision.stream.planning.entropy import EntropyProfile, Loss

# What the LDPC codes need beyond a layer's loss, as measured. A long code needs this share more
# at a rate near 1, and less at lower rates.
_LONG_CODE_EXCESS = 0.10
# A short code's threshold varies, by about this variance for each bit of loss, and it needs a few
# bits whatever the loss.
_THRESHOLD_VARIANCE = 1.0
_LEAST_PARITY_BITS = 12
# Layers fail together when the channel is bad, and a second round through the aligner saves many
# that would fail. So each is planned for this share of the risk of its whole block.
_RISK_SHARE = 0.5
# A layer must save so many bits for each position that the aligner visits for it.
_BITS_PER_ROW = 4e-4


@dataclass(frozen=True)
class LayerPlanner:
    """Plans layouts that fail with a chance of about `risk`."""

    unit_bits: int
    profile: EntropyProfile
    risk: float

    @cached_property
    def _deviations(self) -> float:
        return -NormalDist().inv_cdf(_RISK_SHARE * self.risk)

    def parity_bytes(self, loss: Loss, layer_bytes: int, plane_bytes: int) -> int:
        """Return the parity for a layer: a high quantile of its loss, and what the code adds.

        The quantile is Cornish and Fisher's, which corrects the normal one for skew.
        """
        bits = 8 * layer_bytes
        variance_per_bit = loss.variance_at(layer_bytes / plane_bytes)
        variance = bits * (variance_per_bit + _THRESHOLD_VARIANCE * loss.mean * (1 - loss.mean))
        variance += bits**2 * loss.mean_variance
        skew_bits = (self._deviations**2 - 1) / 6 * loss.skew * variance_per_bit
        quantile = bits * loss.mean + self._deviations * sqrt(variance) + skew_bits

        entropy = min(quantile / bits, 1)
        excess = _LONG_CODE_EXCESS * (1 - entropy) * (0.7 + 0.3 * (1 - entropy) ** 4)
        parity_bits = (1 + excess) * quantile + _LEAST_PARITY_BITS
        return header.storable_parity(ceil(parity_bits / 8))

    def _lowest_parity(self, step: int, next_step: int, plane_bytes: int) -> float:
        """Return the parity bytes of a layer between two steps, or infinity if it has no room."""
        layer_bytes = bytes_at_step(plane_bytes, next_step) - bytes_at_step(plane_bytes, step)
        if layer_bytes == 0:
            return inf
        parity = self.parity_bytes(self.profile.by_step[step - 1], layer_bytes, plane_bytes)
        return parity if parity <= layer_bytes else inf

    def _best_steps(self, plane_bytes: int) -> tuple[int, ...]:
        """Find the borders in the lowest plane that cost least, by dynamic programming."""
        steps = [
            step for step in range(len(self.profile.by_step) + 1) if bytes_at_step(plane_bytes, step)
        ]
        layer_costs = {
            (step, next_step): self._lowest_parity(step, next_step, plane_bytes)
            + _BITS_PER_ROW * bytes_at_step(plane_bytes, next_step)
            for step in steps
            for next_step in range(max(step - header.LONGEST_STRIDE, 0), step)
        }
        # For each step, the cheapest layers from there to the end of the plane.
        cheapest: dict[int, tuple[float, tuple[int, ...]]] = {0: (0, (0,))}
        for _ in range(header.most_lowest_layers(self.unit_bits)):
            with_fewer_layers = dict(cheapest)
            for (step, next_step), layer_cost in layer_costs.items():
                if next_step in with_fewer_layers:
                    rest_cost, rest = with_fewer_layers[next_step]
                    if layer_cost + rest_cost < cheapest.get(step, (inf,))[0]:
                        cheapest[step] = layer_cost + rest_cost, (step, *rest)

        def with_pilot(step: int) -> float:
            return bytes_at_step(plane_bytes, step) + cheapest[step][0]

        return cheapest[min(cheapest, key=with_pilot)][1]

    def _layout(self, plane_bytes: int, steps: tuple[int, ...]) -> Layout | None:
        parities = [self._lowest_parity(*pair, plane_bytes) for pair in pairwise(steps)]
        for loss in self.profile.by_plane:
            parities.append(self.parity_bytes(loss, plane_bytes, plane_bytes))
        if inf in parities:
            return None
        layout = Layout(self.unit_bits, plane_bytes, steps, tuple(map(int, parities)))
        return layout if layout.is_valid else None

    def _room(self, plane_bytes: int, steps: tuple[int, ...]) -> int:
        layout = self._layout(plane_bytes, steps)
        return 0 if layout is None else max(layered.payload_bytes(layout), 0)

    def layout_for(self, payload_bytes: int) -> Layout | None:
        """Return a short layout with room for the payload, or None if the longest has none."""
        # The best borders hardly change with the length, so they are chosen for a rough one.
        plane_bytes = ceil(payload_bytes / self.unit_bits)
        while True:
            steps = self._best_steps(plane_bytes)
            room = self._room(plane_bytes, steps)
            if room >= payload_bytes:
                break
            if plane_bytes == header.MOST_PLANE_BYTES:
                return None
            growth = min(1.01 * payload_bytes / max(room, 1), 1.5)
            plane_bytes = min(ceil(growth * plane_bytes), header.MOST_PLANE_BYTES)

        too_short = 0
        while plane_bytes - too_short > 1:
            middle = (too_short + plane_bytes) // 2
            if self._room(middle, steps) >= payload_bytes:
                plane_bytes = middle
            else:
                too_short = middle
        return self._layout(plane_bytes, steps)
