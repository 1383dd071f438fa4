"""``python main.py [CASE]`` opens the window; ``python main.py COMMAND`` is ``mpmon COMMAND``."""

import sys

from monitor import cli
from monitor.common.loading import loading

if __name__ == "__main__":
    with loading():
        from monitor.cli.program import command_names
        from ui import launch

    first = sys.argv[1] if len(sys.argv) > 1 else ""
    is_command = len(sys.argv) > 2 or first.startswith("-") or first in command_names()
    sys.exit(cli.main() if is_command else launch.main())
