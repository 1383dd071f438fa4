"""The ``mpmon`` command. Exit status: 0 done, 1 something failed, 2 bad input or usage."""

import sys
from collections.abc import Sequence

from monitor.common.loading import loading


def main(arguments: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if arguments is None else arguments
    with loading():
        from monitor.cli.program import command_line, run

    return run(command_line(*words[:1]), "mpmon", words)
