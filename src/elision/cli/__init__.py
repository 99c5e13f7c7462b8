"""The command line. Commands import the library only when they run, to keep start-up quick."""

import gc
import os
import signal
import sys
from typing import Annotated, Any

import typer

import elision
from elision.cli import corrupt, demo
from elision.cli.codes import plan, simulate, verify
from elision.cli.console.failures import explain
from elision.cli.console.help_page import HelpByUse, PlainHelp, Use
from elision.cli.console.terminal import say
from elision.cli.dna import decode, encode, inspect
from elision.cli.link import protect, receive, recover, send
from elision.cli.repair import repair, sketch
from elision.files import system
from elision.files.descriptors import adopt_text_outputs

USES = HelpByUse.uses = [
    Use("Trying it out", ("elision demo",), (demo.demo, corrupt.corrupt)),
    Use(
        "Codes for one word",
        ("elision plan --k 1024 --t 2",),
        (plan.plan, simulate.simulate, verify.verify),
    ),
    Use(
        "Links that drop bits or bytes",
        ("elision protect photo.jpg -o sent", "elision recover sent -o copy.jpg"),
        (protect.protect, recover.recover, send.send, receive.receive),
    ),
    Use(
        "Files in DNA",
        (
            "elision encode photo.jpg -o strands.fasta --alphabet dna",
            "elision decode strands.fasta -o decoded.jpg",
        ),
        (encode.encode, decode.decode, inspect.inspect),
    ),
    Use(
        "Repair of a changed copy",
        (
            "elision sketch photo.jpg -o photo.sketch",
            "elision repair copy.jpg photo.sketch -o repaired.jpg",
        ),
        (sketch.sketch, repair.repair),
    ),
]


class _Command(PlainHelp):
    """If it fails on a file that is meant for another command, it says so."""

    def invoke(self, ctx: Any) -> Any:
        from elision.cli.console.wrong_files import naming_wrong_files

        with naming_wrong_files(str(self.name), ctx.params):
            return super().invoke(ctx)


app = typer.Typer(
    cls=HelpByUse,
    help="Get data back after symbols have gone missing at unknown places.",
    epilog="Any share may be written as 0.01 or as 1%. Exit status: 0 on success, 1 if the data "
    "could not be recovered, 2 for anything else.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for use in USES:
    for command in use.commands:
        app.command(cls=_Command)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        say(f"elision {elision.__version__}", "stdout")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Options that stand before the command."""


def _run() -> None:
    try:
        app(prog_name="elision")
    except SystemExit as end:
        # At a closed pipe the command-line library ends with status 1, which means something else.
        if end.code == 1 and isinstance(end.__context__, BrokenPipeError):
            end.__context__.filename = end.__context__.filename or "standard output"
            raise end.__context__ from None
        raise


def main() -> None:
    """Run the command line. A failure becomes a message and an exit status."""
    # Nothing here multiplies matrices, and idle BLAS threads would spin beside ours.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and little garbage, so frequent collections only cost time.
    gc.freeze()
    gc.set_threshold(100_000)
    adopt_text_outputs()
    for ending in system.ENDING_SIGNALS:
        # Under nohup a hang-up is ignored, and stays so.
        if signal.getsignal(ending) is not signal.SIG_IGN:
            signal.signal(ending, lambda number, _: sys.exit(128 + number))
    try:
        _run()
    except Exception as error:
        sys.exit(explain(error))
    finally:
        gc.freeze()  # nor is a last one of any use
