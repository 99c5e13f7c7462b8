"""An object of every public class. As a script, it writes the golden pickles that do not exist yet.

Those of version 1 name the private module of each class, and those of version 2 name `elision`.
"""

import base64
import dataclasses
import json
import pickle
import tempfile
from pathlib import Path

import numpy as np

import elision
from elision import channels

HERE = Path(__file__).parent


def codes_and_options():
    """These are equal to what the same arguments make in any release."""
    exchange = elision.MultilevelExchange(64, 2)
    return [
        elision.AdversarialCode(40, 2),
        elision.AdversarialExchange(40, 2),
        elision.CodeExchange(elision.KeyedCode(40, 2, key=7)),
        elision.ExchangeCode(exchange, inner=elision.MarkerCode),
        elision.ExplicitCode(40, 2),
        elision.ExplicitExchange(40, 2),
        elision.FromListCode(elision.GuruswamiHastadCode(40)),
        elision.GuruswamiHastadCode(40),
        elision.KeyedCode(40, 2, key=b"secret", q=4, errors="edits"),
        elision.ManyDeletionCode(500, 10),
        elision.ManyDeletionExchange(500, 10),
        elision.MarkerCode(40, 2),
        exchange,
        elision.ObliviousCode(40, 2),
        elision.RandomCode(16, 1, 0.1),
        elision.RepetitionCode(8, 2),
        elision.SampledPrimeCode(40, 2),
        elision.SampledPrimeExchange(40, 2),
        elision.ScreenedCode(20, 2),
        elision.TreeCode(20, 60, key=7),
        elision.TwoDeletionCode(40),
        elision.VTCode(40),
        elision.derandomize(elision.ObliviousCode(40, 2)),
        elision.Fingerprint([[0, 1], [0, 2], [0, 3], [0, 4]], 5),
        elision.PoolOptions(),
        elision.PoolOptions(alphabet="dna", channel="nanopore", flanks=("ACGTAC", "GGTCAT")),
        channels.Burst(2),
        channels.IndependentDeletions(0.1),
        channels.IndependentEdits(0.1, q=4),
        channels.Pattern([1], insertions=[(2, 1)]),
        channels.RandomDeletions(2),
        channels.RandomEdits(2),
        channels.Sequencer(channels.Burst(1), coverage=2),
    ]


def stream_codes_and_options():
    channel = elision.StreamChannel(unit="bit", deletion_rate=0.02, units=5000)
    return [elision.LayeredCode(800), channel, elision.StreamOptions(channel=channel, gaps=0.1)]


def packet_encoders():
    return [elision.PacketEncoder(8), elision.PacketEncoder(9, size=16, deletion_rate=0.02)]


def packet_results(folder):
    decoder = elision.PacketDecoder()
    decoder.feed(elision.PacketEncoder(8).encode(b"a message")[1:])
    return [decoder.report()]


def bisection_and_second_formats():
    return [
        elision.BisectionCode(500, 4, key=7),
        elision.BisectionExchange(500, 4),
        elision.ExplicitCode(40, 2, format_version=2),
        elision.ExplicitExchange(40, 2, unique_hash="multilevel", format_version=2),
        elision.ObliviousCode(40, 2, format_version=2),
    ]


def _raised(call):
    try:
        call()
    except elision.DecodeError as error:
        return error
    raise AssertionError("nothing was raised")


def results(folder):
    text = HERE / "original.txt"
    pool, reads, sketch = (folder / name for name in ("pool", "reads", "sketch"))
    flanks = "GTCAGTCCATGACTTGCAGA", "TCTGGACTACGATCAGGTCA"
    options = elision.PoolOptions(alphabet="dna", flanks=flanks)
    code = elision.ObliviousCode(16, 1, 0.3)
    reports = [
        elision.encode_file(text, pool, options, rng=1),
        elision.corrupt_file(pool, reads, error_rate=0.005, coverage=5, rng=1),
        elision.decode_file(reads, folder / "decoded"),
        elision.sketch_file(text, sketch, rng=1),
        elision.repair_file(text, sketch, folder / "repaired"),
    ]
    inspection = elision.inspect_reads(reads)
    return [
        *reports,
        *(inspection, inspection.pools[0], inspection.primers[0], inspection.channel),
        code.decode_batch(code.encode_batch(np.eye(16, dtype=int)[:2], rng=1)),
        elision.plan(64, 2)[0],
        elision.simulate([code], [channels.Burst(1)], trials=32)[0],
        elision.verify(elision.VTCode(4)),
        _raised(lambda: elision.repair_bytes(b"", sketch.read_bytes()[:150])),
        elision.DecodeError("a message"),
        elision.NoMatchError("a message"),
        elision.AmbiguousError("a message"),
        elision.FormatError("a message"),
        elision.CostError("a message"),
    ]


def stream_results(folder):
    sent, received = folder / "sent", folder / "received"
    return [
        elision.protect_file(HERE / "original.txt", sent, rng=1),
        elision.corrupt_file(sent, received, unit="byte", rng=1),
        elision.recover_file(received, folder / "recovered"),
        _raised(lambda: elision.recover_bytes(b"")),
    ]


def archive_options():
    return [elision.PoolOptions(alphabet="dna", channel="aged", volume_size=5000, primers="auto")]


def archive_results(folder):
    report = elision.decode_file(HERE / "dna/archive-1-barcodes.fasta.gz", folder / "tree")
    return [report, report.archive, report.archive.volumes[0], report.archive.entries[0]]


def contents(value):
    """What a result or an exception holds, as it would be read from JSON."""

    def plain(part):
        if isinstance(part, np.ndarray | np.generic):
            return part.tolist()
        if isinstance(part, channels.Pattern):
            return repr(part)
        return {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}

    if isinstance(value, Exception):
        value = {"message": str(value), **vars(value)}
    return json.loads(json.dumps(value, default=plain))


def lines(definitions, outcomes):
    """Each has the name of the class, the pickle, and for a result its contents."""
    for value in [*definitions, *outcomes]:
        is_result = any(value is outcome for outcome in outcomes)
        stored = base64.b64encode(pickle.dumps(value, protocol=4)).decode()
        yield (
            json.dumps([type(value).__name__, stored, contents(value) if is_result else None])
            + "\n"
        )


def all_definitions():
    makers = codes_and_options, stream_codes_and_options, bisection_and_second_formats
    return [value for make in (*makers, archive_options) for value in make()]


def all_results(folder):
    return [value for make in (results, stream_results, archive_results) for value in make(folder)]


def main():
    for name, definitions, outcomes in (
        ("pickles-1.jsonl", codes_and_options, results),
        ("pickles-1-streams.jsonl", stream_codes_and_options, stream_results),
        ("pickles-1-archives.jsonl", archive_options, archive_results),
        ("pickles-1-bisection.jsonl", bisection_and_second_formats, lambda _: []),
        ("pickles-2.jsonl", all_definitions, all_results),
        ("pickles-2-packets.jsonl", packet_encoders, packet_results),
    ):
        if not (HERE / name).exists():
            with tempfile.TemporaryDirectory() as folder:
                (HERE / name).write_text("".join(lines(definitions(), outcomes(Path(folder)))))


if __name__ == "__main__":
    main()
