"""Put the commands together, and run one."""

import atexit
import gc
import io
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from monitor.cli import analyze
from monitor.cli.common import Verbose, errors
from monitor.common.errors import InputError
from monitor.version import __version__
from monitor.writers import error_log

#: More than these would scroll the first off a terminal, so the rest are only counted.
_MAX_PROBLEMS = 20
# Or Python would spend a good part of a second on its way out, searching the libraries for garbage.
atexit.register(gc.freeze)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(__version__)
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the release.")
    ] = False,
    verbose: Verbose = False,
) -> None:
    """Screen a nodal electricity market for market power. mpmon-gui opens the window."""


def command_line(wanted: str = "") -> typer.Typer:
    """The command line. If ``wanted`` is in ``cli.analyze``, the slower modules are not loaded."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_options)
    app.add_typer(analyze.commands)
    functions = (command.callback for command in analyze.commands.registered_commands)
    if wanted not in [function.__name__ for function in functions if function]:
        from monitor.cli import cases, review, strategy, studies

        for module in (review, strategy, cases, studies):
            app.add_typer(module.commands)
    return app


def command_names() -> set[str]:
    return set(getattr(typer.main.get_command(command_line()), "commands", ()))


def run(program: typer.Typer, name: str, arguments: Sequence[str] | None) -> int:
    """Run a command line, turning bad input into a short message and status 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console may lack a name's letters
    words = list(sys.argv[1:] if arguments is None else arguments)
    with error_log.verbose("--verbose" in words):  # taken here, so that it may follow any command
        return _exit_status(program, name, [word for word in words if word != "--verbose"])


def _exit_status(program: typer.Typer, name: str, words: list[str]) -> int:
    try:
        program(words, prog_name=name)
    except SystemExit as stop:
        return int(stop.code or 0)
    except InputError as error:
        for problem in error.problems[:_MAX_PROBLEMS]:
            errors.print(str(problem))
        if (more := len(error.problems) - _MAX_PROBLEMS) > 0:
            rest = "" if words[:1] == ["import"] else " `mpmon check` lists them all."
            errors.print(f"... and {more:,} more.{rest}")
        return 2
    except ChildProcessError as error:
        errors.print(f"The run stopped: {error}.")
        return 2
    except OSError as error:
        errors.print(f"{error.filename or 'The output'}: {error.strerror or error}.")
        return 2
    except Exception as error:
        errors.print(error_log.log_error(" ".join([name, *words]), error))
        return 1
    return 0
