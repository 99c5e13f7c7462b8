"""Finding the two reads of each pair, by the names of files and of records.

Names only nominate. Reads that turn out not to overlap are still used one by one.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise

from elision.seqio.lines import Lines

# Such as run_R1_001.fastq.gz, SRR1_2.fq and reverse.fq.
_NUMBERED_READ = r"(?<![a-z])(r|read_?)[12](?![0-9])"
_MARK = re.compile(
    rf"{_NUMBERED_READ}|(?<=[._-])[12](?=\.[a-z])|(?<![a-z])(forward|reverse|fwd|rev)(?![a-z])",
    re.IGNORECASE,
)
# Reads that wait for their mates, before the older half goes on alone.
_MOST_WAITING = 1 << 17
# Pairs that show whether a file is interleaved.
_TELLING_PAIRS = 16


def _split(name: str) -> tuple[str, str]:
    folder, _, file = name.rpartition("/")
    return folder, file


def may_have_mates(name: str) -> bool:
    return bool(_MARK.search(_split(name)[1]))


def is_numbered_read(name: str) -> bool:
    return bool(re.search(_NUMBERED_READ, _split(name)[1], re.IGNORECASE))


def grouped(names: list[str]) -> list[list[int]]:
    """The numbers of the files, alone or two by two."""
    if len(names) == 2:
        return [[0, 1]]
    alike = defaultdict(list)
    for number, (folder, file) in enumerate(map(_split, names)):
        marks = list(_MARK.finditer(file))
        rest = (file[: marks[-1].start()], file[marks[-1].end() :]) if marks else number
        alike[folder, rest].append(number)
    groups: list[list[int]] = []
    for numbers in alike.values():
        groups += [numbers] if len(numbers) == 2 else [[number] for number in numbers]
    return groups


def pair_names(names: list[bytes]) -> list[bytes]:
    """Without what tells mates apart: /1 and /2, or .1 and .2 from the Sequence Read Archive."""
    if names and re.fullmatch(rb".*/[12]|\w+\.\d+\.[12]", names[0]):
        return [name[:-2] for name in names]
    return names


def are_interleaved(names: list[bytes]) -> bool:
    """Whether most of the first names come exactly twice in a row."""
    first = names[: 2 * _TELLING_PAIRS]
    twice = [one for one, other in pairwise(first) if one == other]
    return len(set(twice)) == len(twice) > len(first) / 4


def _reads(lines: Lines) -> Iterator[tuple[bytes, bytes]]:
    scores = lines.qualities or re.sub(rb"[^\n]", b"\0", lines.text)
    return zip(lines.text.split(b"\n"), scores.split(b"\n"), strict=True)


def _lines(reads: list[tuple[bytes, bytes]], pairs: int = 0) -> Lines:
    # The last newline keeps a last read that is empty.
    sequences, scores = zip(*reads, (b"", b""), strict=True)
    return Lines(b"\n".join(sequences), b"\n".join(scores), pairs=pairs)


def paired(batches: Iterable[Lines]) -> Iterator[Lines]:
    """Bring the lines of one name together. Those without a name, or a mate, pass on alone."""
    waiting: dict[bytes, tuple[bytes, bytes]] = {}
    for lines in batches:
        if lines.names is None:
            yield lines
            continue
        ones = []
        others = []
        for name, read in zip(lines.names, _reads(lines), strict=True):
            if (mate := waiting.pop(name, None)) is None:
                waiting[name] = read
            else:
                ones.append(mate)
                others.append(read)
        if ones:
            yield _lines(ones + others, len(ones))
        if len(waiting) > _MOST_WAITING:
            yield _lines([waiting.pop(name) for name in list(islice(waiting, len(waiting) // 2))])
    if waiting:
        yield _lines(list(waiting.values()))


def _by_order(batches: Iterable[Lines]) -> Iterator[Lines]:
    count = 0
    for lines in batches:
        if lines.names is not None:
            lines = lines._replace(names=[b"%d" % (count + i) for i in range(len(lines.names))])
            count += len(lines.names or ())
        yield lines


def _in_step(one: Iterator[Lines], other: Iterator[Lines]) -> Iterator[Lines]:
    """Always from the file that is behind. Chunks that hold the same pairs are joined at once."""
    lead = 0
    while (lines := next(other if lead > 0 else one, None)) is not None:
        if lead == 0 and (mates := next(other, None)) is not None:
            if lines.names and lines.names == mates.names and lines.qualities and mates.qualities:
                text = b"\n".join([lines.text, mates.text, b""])
                scores = b"\n".join([lines.qualities, mates.qualities, b""])
                yield Lines(text, scores, pairs=len(lines.names))
                continue
            lead = len(lines.names or ()) - len(mates.names or ())
            yield from (lines, mates)
        else:
            lead += len(lines.names or ()) * (-1 if lead > 0 else 1)
            yield lines
    yield from chain(one, other)


def side_by_side(one: Iterator[Lines], other: Iterator[Lines], are_mates: bool) -> Iterator[Lines]:
    """The reads of two files. If the files' names say that they `are_mates`, order will do."""
    heads = [list(islice(file, 1)) for file in (one, other)]
    first, second = (head[0].names or [] if head else [] for head in heads)
    one = chain(heads[0], one)
    other = chain(heads[1], other)
    if are_interleaved(first) or are_interleaved(second):
        yield from chain(paired(one), paired(other))
    elif len(set(first) & set(second)) > min(len(first), len(second)) / 2:
        yield from paired(_in_step(one, other))
    elif are_mates and first and second:
        yield from paired(_in_step(_by_order(one), _by_order(other)))
    else:
        yield from (lines._replace(names=None) for lines in chain(one, other))
