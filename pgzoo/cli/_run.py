"""`pgzoo run`."""

from __future__ import annotations

import signal
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

import pgzoo
from pgzoo import _files
from pgzoo.cli import _options, _output, _signals, _tags, _words
from pgzoo.cli._inputs import protect_inputs
from pgzoo.cli._objective import origin
from pgzoo.cli._output import Exit, Failure
from pgzoo.cli._problem import assemble, misplaced
from pgzoo.connectors._host import users_traceback
from pgzoo.methods.names import METHODS

_FILE = click.Path(dir_okay=False, readable=False, path_type=Path)


class _WithProgram(click.Command):
    """An option that we do not know may be the program's, and a missing one may follow it."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        hint = misplaced(args[args.index("--") :] if "--" in args else [], "--x0", "--variables")
        try:
            rest = super().parse_args(ctx, args)
        except click.MissingParameter as error:
            raise click.UsageError(error.format_message() + hint, ctx) from None
        except click.NoSuchOption as error:
            hint = "If it is the program's own, put -- before the program."
            raise click.UsageError(f"{error.format_message()}\n{hint}", ctx) from None
        starts = [name for name in ("x0", "variables") if ctx.params.get(name) is not None]
        if len(starts) == 2:
            raise click.UsageError("Give --x0 or --variables, not both.", ctx)
        if not starts and not ctx.resilient_parsing:
            raise click.UsageError(f"Missing option '--x0' or '--variables'.{hint}", ctx)
        return rest


@click.command(cls=_WithProgram, no_args_is_help=True)
@click.argument("objective", nargs=-1, required=True)
@click.option("--variables", metavar="SHEET", help="Their names, start, bounds and scale.")
@click.option("--x0", metavar="FILE", help="The start: a file, or 0.5,1,2.")
@click.option("--bounds", metavar="FILE", help="A pair for each variable, or one for all: 0,inf.")
@click.option("--scale", metavar="FILE", help="The typical size of each variable, or log.")
@click.option("--data", metavar="SHEET", help="Fit the model's values to these.")
@click.option("--decimal", type=click.Choice(["point", "comma"]), help="The files' decimal mark.")
@click.option("--maximize", "--maximise", is_flag=True, help="Seek the largest value.")
@click.option("--budget", type=_words.Count(), metavar="N", help="The most queries to make.")
@click.option("--seconds", type=float, help="Start no query after this long.")
@click.option("--target", type=float, help="Stop at this value.")
@click.option("--tolerance", type=float, help="Stop when the relative progress is less.")
@click.option("--max-iterations", type=int, metavar="N", help="Stop after so many iterations.")
@click.option("--method", default="auto", metavar="NAME", help=f"One of {', '.join(METHODS)}.")
@click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="Of the method: q=20.")
@click.option("--seed", type=int, metavar="N", help="By default one is drawn, and printed.")
@click.option("--surrogate", metavar="OBJECTIVE", help="A cheap model, quoted if it has arguments.")
@click.option("--surrogate-gradient", metavar="FILE.py:FUNCTION", help="That model's gradient.")
@click.option("--surrogate-cost", type=float, help="The price of its call, where a query costs 1.")
@click.option("--workers", type=int, metavar="N", help="Make queries in this many processes.")
@click.option("--dask", metavar="ADDRESS", help="Make queries on this Dask scheduler's workers.")
@click.option("--checkpoint", type=_FILE, help="Record the run here, and resume if it exists.")
@click.option("--tag", help="The objective's name in the checkpoint. By default, as it is typed.")
@click.option(
    "--on-error",
    type=click.Choice(["raise", "skip"]),
    default="raise",
    help="Stop at a failed call (the default), or count it and go on.",
)
@_options.of_black_box
@click.option("--log", type=_FILE, help="Write a row of CSV for every query, as the run goes.")
@click.option("--save", type=_FILE, help="Write the best point: .npy, .json, or else text.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
@click.option("--progress/--no-progress", default=None, help="By default, on a terminal.")
def run(save: Path | None, as_json: bool, **options: Any) -> None:
    """Minimise a program, a Python function or a UM-Bridge model.

    \b
      pgzoo run --x0 start.txt --budget 2000 -- ./simulate --fast {input}
      pgzoo run --x0 start.csv --budget 2000 --workers 4 model.py:loss
      pgzoo run --x0 0,0,0 --budget 500 --model forward http://localhost:4242
      pgzoo run --variables parts.csv --template amp.cir --outputs "OBJ:power PB:noise" \\
          --budget 300 --log queries.csv -- ngspice -b amp.cir

    A program is given a file that holds one point on one line, as {input} or else as its last
    argument, and prints the value. With --template it runs in a folder of its own, where
    the template's {{name}} places are filled. Put -- before a program that has options of its own.

    \b
    Exit codes:
      0      success
      1      the objective is flat, unbounded or never finite
      2      a wrong option or input file
      3      the objective failed
      4      a checkpoint or an output file failed
      5      the run stalled, short of a minimum
      6      the constraints cannot be met
      128+n  signal n stopped the run: 130 for Ctrl-C
    """
    _output.check_destination("--save", save, options["checkpoint"], options["log"])
    if str(options["log"]) == "-":
        raise click.BadParameter("it must be a file", param_hint="--log")
    if options["progress"] is None:
        options["progress"] = sys.stderr.isatty()
    with ExitStack() as handlers:
        signals = handlers.enter_context(_signals.caught())
        with _output.stdout_reserved(), _output.warnings_as_notes():
            result, failure = _outcome(save, options, signals)
        # A file comes first: the terminal may have gone, or a pipe may block until we are killed.
        keep = save if result.success or len(result.trace) else None
        stream = keep and (str(keep) == "-" or _files.is_stream(keep))
        try:
            if keep and not stream:
                _output.save_point(keep, result)
        finally:
            handlers.close()
            if str(save) != "-":
                _output.show(result, as_json)
    if keep and stream:
        _output.save_point(keep, result)
    if failure:
        raise failure
    sys.exit(Exit.of(result))


def _outcome(
    save: Path | None, options: dict[str, Any], signals: _signals.Signals
) -> tuple[pgzoo.Result, BaseException | None]:
    """The result of the run, and what cut it short. With no result, that is raised."""
    result = None
    try:
        with ExitStack() as stack:
            entry, objective, x0, arguments, size, data = assemble(options, stack)
            protect_inputs(save, options, size)

            def solve(tag: str | None) -> pgzoo.Result:
                return entry(objective, x0, tag=tag, **arguments)

            tags = _tags.tags(options["tag"], options["objective"], options, data)
            result = _tags.under_either(tags, solve) if options["checkpoint"] else solve(None)
        signals.interrupting = False
    except BaseException as error:
        signals.interrupting = False
        result = getattr(error, "result", None) or result  # It may come as the objective closes.
        failure = _failure(error, result is not None, signals.received, options["checkpoint"])
        if result is None:
            raise failure from None
        return result, failure
    return result, None


def _failure(
    error: BaseException, started: bool, received: list[int], checkpoint: Path | None
) -> BaseException:
    if isinstance(error, KeyboardInterrupt):
        hint = " The same command resumes the run." if checkpoint and started else ""
        return Failure(f"interrupted.{hint}", 128 + (received or [signal.SIGINT])[0])
    if isinstance(error, pgzoo.CheckpointError):
        hint = "\nIf it is the same objective, give the file's tag as --tag."
        return Failure(f"{error}{hint if 'differs in tag' in str(error) else ''}", Exit.FILE)
    if isinstance(error, pgzoo.PgzooError):
        lines = [str(error), origin(error)]
        if started and lines[0].startswith(("the objective failed", "the surrogate failed")):
            lines.append("To go on past calls that fail, give --on-error skip.")
        return Failure("\n".join(line.rstrip() for line in lines if line), Exit.OBJECTIVE)
    if started:
        return Failure(
            f"the run was ended by an exception\n{users_traceback(error)}", Exit.OBJECTIVE
        )
    return Failure(error, Exit.USAGE) if isinstance(error, ValueError | TypeError) else error
