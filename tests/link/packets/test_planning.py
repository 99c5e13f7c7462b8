import numpy as np
import pytest
from support import GOLDEN

import elision


def through_a_link(encoder, count, folder, **damage):
    """The number of packets that are lost, and the receiver's report."""
    rng = np.random.default_rng(0)
    payloads = [rng.bytes(encoder.size) for _ in range(count)]
    (folder / "sent").write_bytes(b"".join(map(encoder.encode, payloads)))
    elision.corrupt_file(folder / "sent", folder / "got", unit="byte", rng=1, force=True, **damage)
    decoder = elision.PacketDecoder()
    got = decoder.feed((folder / "got").read_bytes()) + decoder.flush()
    arrived = set(got)
    assert got == [payload for payload in payloads if payload in arrived]
    return count - len(got), decoder.report()


@pytest.mark.parametrize(
    ("size", "rates", "overhead"),
    [
        (16, {"deletion_rate": 0.001}, 8),
        (16, {"deletion_rate": 0.05}, 14),
        (64, {"deletion_rate": 0.01}, 13),
        (64, {}, 13),
        (200, {"deletion_rate": 0.001, "substitution_rate": 0.001}, 12),
        (32, {"substitution_rate": 0.05}, 18),
        (32, {"insertion_rate": 0.02}, 13),
    ],
)
def test_a_plan_loses_about_one_packet_in_a_thousand(size, rates, overhead, tmp_path):
    encoder = elision.PacketEncoder(size=size, **rates)
    assert encoder.parity_bytes + 2 <= overhead
    assert encoder.expected_loss <= 0.001
    assert through_a_link(encoder, 3000, tmp_path, **rates)[0] <= 9


def test_the_expected_loss_is_the_measured_one_where_it_is_large(tmp_path):
    encoder = elision.PacketEncoder(5, size=16, deletion_rate=0.03)
    lost, report = through_a_link(encoder, 3000, tmp_path, deletion_rate=0.03)
    assert lost == pytest.approx(3000 * encoder.expected_loss, rel=0.25)
    assert report.lost == pytest.approx(lost, rel=0.1)
    assert report.channel.deletion_rate == pytest.approx(0.03, rel=0.15)


def test_a_report_measures_runs_and_plans_for_them(tmp_path):
    damage = {"deletion_rate": 0.01, "burst": 8}
    _, report = through_a_link(elision.PacketEncoder(24, size=32), 2000, tmp_path, **damage)
    assert report.channel.burst in (7, 8, 9)
    assert report.channel.burst_share > 0.9
    encoder = elision.PacketEncoder(size=32, channel=report)
    assert encoder.parity_bytes > elision.PacketEncoder(size=32, deletion_rate=0.01).parity_bytes
    assert through_a_link(encoder, 3000, tmp_path, **damage)[0] <= 9


def test_a_stored_report_plans_packets_and_streams():
    path = GOLDEN / "link/reception-1.json"
    assert 0.02 < elision.PacketEncoder(size=16, channel=path).channel.deletion_rate < 0.04
    assert elision.recover_bytes(elision.protect_bytes(b"x", elision.StreamOptions(channel=path)))


def test_a_plan_that_falls_short_says_so_and_a_hopeless_one_is_refused():
    assert 0.05 < elision.PacketEncoder(size=200).expected_loss < 0.25
    with pytest.raises(elision.CostError, match="at any parity"):
        elision.PacketEncoder(size=200, deletion_rate=0.1)
    with pytest.raises(ValueError, match="whole bytes"):
        elision.PacketEncoder(channel=elision.StreamChannel(unit="bit"))
    with pytest.raises(ValueError, match="no packet was found"):
        elision.PacketEncoder(channel=elision.PacketDecoder().report())
