"""`elision demo`."""

import filecmp
import tempfile
import time
from pathlib import Path
from typing import Annotated

from typer import Argument

import elision
from elision.cli.console import flags
from elision.cli.console.terminal import printable, progress_bar
from elision.files.descriptors import read_file, temporary_folder, write_file

_K = 1024
_T = 2
_CONTEXT = 20
_STREAM_BYTES = 100_000
_STREAM_DELETION_RATE = 0.01


def _default_file() -> bytes:
    """The package's own source: a real file that is there wherever Elision is installed."""
    package = Path(elision.__file__).parent
    return b"".join(read_file(path) for path in sorted(package.rglob("*.py")))


def _one_word(start: bytes, seed: int | None) -> list[str]:
    """Show one word losing two bits, and getting them back."""
    import numpy as np

    from elision._arguments import generator

    rng = generator(seed)
    code = elision.ObliviousCode(_K, _T)
    message = np.unpackbits(np.frombuffer(start.ljust(_K // 8), np.uint8))
    word = code.encode(message, rng=rng)
    # One deletion in each half of the message, so that the two views do not overlap.
    lost = [int(rng.integers(_CONTEXT, _K // _T - _CONTEXT)) + i * _K // _T for i in range(_T)]
    received = np.delete(word, lost)
    decoded = code.decode(received)

    lines = [
        f"[bold]One word[/]: the file's first {_K:,} bits and {code.redundancy} more. "
        f"The channel deletes {_T}, and does not say where.",
    ]
    for earlier, at in enumerate(lost):
        views = (
            (f"sent, at bit {at}", word, at, f"[bold red]{word[at]}[/]", at + 1),
            ("received", received, at - earlier, "[red]_[/]", at - earlier),
            ("restored", decoded, at, f"[bold green]{decoded[at]}[/]", at + 1),
        )
        lines.append("")
        for label, symbols, end, middle, after in views:
            left = symbols[end - _CONTEXT : end]
            right = symbols[after : after + _CONTEXT]
            lines.append(f"  {label:<18} {''.join(map(str, [*left, middle, *right]))}")
    tried = elision.bounds.supersequence_count(code.n, _T)
    return [
        *lines,
        "",
        f"Of the {tried:,} words that contain the received one, exactly one passes its check.",
        f"Searching from both ends found it among {code.cost:,} half-candidates.",
    ]


def _round_trip(source: Path, name: str, folder: Path, seed: int | None) -> list[str]:
    """Send the whole file through a channel as a pool, and describe each step."""
    pool = folder / "pool"
    reads = folder / "reads"
    back = folder / "back"
    with progress_bar() as progress:
        times = [time.perf_counter()]
        sent = elision.encode_file(source, pool, rng=seed, progress=progress)
        times.append(time.perf_counter())
        # A small pool has so few spare words that chance alone could take too many.
        dropout = 0.01 if sent.words >= 1000 else 0
        damaged = elision.corrupt_file(
            pool, reads, deletions=_T, dropout=dropout, rng=seed, progress=progress
        )
        times.append(time.perf_counter())
        got = elision.decode_file(reads, back, progress=progress)
        times.append(time.perf_counter())
    if not filecmp.cmp(source, back, shallow=False):
        raise elision.DecodeError("the decoded file differs from the original")
    encoding = times[1] - times[0]
    decoding = times[3] - times[2]
    speed = sent.size / decoding / 1e6
    overhead = f", {1 / sent.bits_per_symbol - 1:.1%} overhead" if sent.size else ""
    return [
        f"[bold]The whole file, as a pool of words[/]: {name}, {sent.size:,} bytes.",
        "",
        f"  encode   {sent.words:,} words of {sent.length:,} bits{overhead}, in {encoding:.2f} s",
        f"  channel  {_T} deletions in every word, and {sent.words - damaged.reads:,} words lost",
        f"  decode   {got.reads_used:,} words in {decoding:.2f} s ({speed:.1f} MB/s)",
    ]


def _stream(data: bytes, folder: Path, seed: int | None) -> list[str]:
    """Send the start of the data through a channel that has no frames."""
    source, sent, received, back = (folder / name for name in ("start", "sent", "got", "copy"))
    write_file(source, data[:_STREAM_BYTES])
    with progress_bar() as progress:
        options = elision.StreamOptions(unit="bit", deletion_rate=_STREAM_DELETION_RATE)
        protected = elision.protect_file(source, sent, options, rng=seed, progress=progress)
        elision.corrupt_file(
            sent, received, unit="bit", deletion_rate=_STREAM_DELETION_RATE, rng=seed
        )
        started = time.perf_counter()
        recovered = elision.recover_file(received, back, progress=progress)
        seconds = time.perf_counter() - started
    if not filecmp.cmp(source, back, shallow=False):
        raise elision.DecodeError("the recovered file differs from the original")
    part = "the same file" if len(data) <= _STREAM_BYTES else f"its first {_STREAM_BYTES:,} bytes"
    return [
        f"[bold]A stream[/]: {part}, with no line breaks or frames to hold on to.",
        "",
        f"  protect  {protected.stream_size:,} bytes, at rate {protected.rate:.3f}",
        f"  channel  {_STREAM_DELETION_RATE:.0%} of all bits deleted, anywhere",
        f"  recover  in {seconds:.2f} s; measured {recovered.channel}",
    ]


def demo(
    file: Annotated[
        str | None, Argument(metavar="[FILE]", help="A file of your own to send.")
    ] = None,
    seed: flags.Seed = None,
) -> None:
    """Watch a word, a pool of words and a stream lose symbols and come back."""
    from rich.console import Console
    from rich.markup import escape

    from elision.files.inputs import reading
    from elision.files.names import naming

    console = Console(highlight=False, emoji=False, soft_wrap=True)
    with reading() as inputs:
        data = _default_file() if file is None else bytes(inputs.map(file))
        inputs.check()
    name = "Elision's own source" if file is None else escape(printable(file))
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "file")
        with naming(temporary_folder()):
            write_file(source, data)
        console.print("\n".join(_one_word(bytes(data[: _K // 8]), seed)), end="\n\n")
        console.print("\n".join(_round_trip(source, name, Path(folder), seed)), end="\n\n")
        console.print("\n".join(_stream(data, Path(folder), seed)), end="\n\n")
    console.print("[bold green]Recovered: identical to the original.[/]")
