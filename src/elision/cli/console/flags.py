"""Options that several commands share."""

import re
from typing import Annotated, Any

from typer import Argument, BadParameter, Option


def share(text: str) -> float:
    """Read a plain number, or a percentage.

    >>> share("0.011"), share("1.1%")
    (0.011, 0.011)
    """
    digits = str(text).strip()
    try:
        # Rounding makes a percentage the very number that its decimal fraction is.
        return float(f"{float(digits[:-1]) / 100:.15g}" if digits.endswith("%") else digits)
    except ValueError:
        raise BadParameter(f"it takes a number such as 0.01 or 1%, not {text!r}") from None


def optional(metavar: str, help_text: str, **more: Any) -> Any:
    return Option(metavar=metavar, help=help_text, show_default=False, **more)


def a_share(metavar: str, help_text: str) -> Any:
    return optional(metavar, help_text, parser=share)


Reads = Annotated[
    list[str],
    Argument(
        metavar="READS...",
        help="Files, folders or archives of FASTQ, FASTA, BAM, SAM, sheets or lines; or '-'.",
    ),
]
Output = Annotated[
    str, Option("-o", "--output", metavar="PATH", help="Where to write; '-' for standard output.")
]
Force = Annotated[bool, Option("--force", help="Replace the output if it exists.")]
Json = Annotated[bool, Option("--json", help="Report as JSON.")]
Seed = Annotated[int | None, Option(metavar="S", help="Make the result repeatable.")]
Flanks = Annotated[
    str | None,
    Option(
        metavar="LEFT,RIGHT", help="The DNA at both ends of each strand, as it is written there."
    ),
]
Channel = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="illumina, nanopore, photolithography, aged, or a file from `inspect --json`: the "
        "kind of damage, and defaults for its numbers.",
    ),
]
Spread = Annotated[
    float | None,
    Option(
        metavar="SIGMA",
        help="Make the coverage a mean: words get log-normal shares of reads drawn at random.",
    ),
]
Copies = Annotated[
    float | None,
    Option(metavar="R", help="The mean molecules kept of a word. Reads of one share its errors."),
]
Threads = Annotated[int | None, Option(metavar="N", help="Threads to use. [default: all cores]")]
Cluster = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask scheduler at this address.")
]
Plot = Annotated[str | None, Option(metavar="PATH", help="Draw a picture: .png, .svg or .pdf.")]
Epsilon = Annotated[
    float, Option(metavar="E", parser=share, help="The failure probability allowed.")
]
AlphabetSize = Annotated[int, Option("--q", metavar="Q", help="Symbols in the alphabet.")]
ErrorKind = Annotated[str, Option(metavar="KIND", help="deletions or edits.")]
BitOrder = Annotated[
    str | None,
    Option(metavar="ORDER", help="For bits, the end of a byte that goes first: msb or lsb."),
]
DeletionRate = Annotated[float | None, a_share("P", "The share of the units that is deleted.")]
InsertionRate = Annotated[float | None, a_share("P", "The units inserted for each one sent.")]
SubstitutionRate = Annotated[float | None, a_share("P", "The share of the units that is changed.")]
Burst = Annotated[int | None, Option(metavar="N", help="Errors come in runs of 1 to N units.")]
Baud = Annotated[
    int | None, optional("N", "The link's end is a serial port, or a pyserial URL, of this speed.")
]
Hex = Annotated[bool, Option("--hex", help="A payload is one line of hexadecimal.")]
Timeout = Annotated[float | None, optional("SECONDS", "Give up after this much silence.")]

CODE_NAMES = (
    "keyed, oblivious, oblivious-2, bisection, sampled, sampled-multilevel, explicit, "
    "explicit-multilevel, explicit-2, adversarial, screened, many-deletion, two-deletion, "
    "guruswami-hastad, random, multilevel, tree, layered, marker, vt or repetition"
)
CODE_HELP = f"{CODE_NAMES}. Add +screened to a composed one for that inner code"


def pair(flag: str, text: str | None) -> tuple[str, str] | None:
    if text is None:
        return None
    if text.count(",") != 1:
        raise ValueError(f"{flag} takes two values with a comma between them, not {text!r}")
    first, second = text.split(",")
    return first, second


def values(texts: list[str] | None) -> list[str]:
    """A flag may be repeated, and may hold several values with commas between them."""
    return [value.strip() for text in texts or [] for value in text.split(",")]


def count(flag: str, text: str) -> int:
    """A whole number, also written as 2^20, 1e6, 16k or 4MiB."""
    if power := re.fullmatch(r"(\d{1,3})(?:\^|\*\*)(\d{1,4})", text):
        return int(int(power[1]) ** int(power[2]))
    found = re.fullmatch(r"(\d{1,400})(?:e(\d{1,3})|\s*([kmg]i?)?b?)", text.strip().lower())
    if not found:
        raise ValueError(f"{flag} takes a whole number such as 2000, 2k or 2^11, not {text!r}")
    unit = found[3] or ""
    scale = (1024 if unit.endswith("i") else 1000) ** " kmg".index(unit[:1] or " ")
    return int(int(found[1]) * 10 ** int(found[2] or 0) * scale)
