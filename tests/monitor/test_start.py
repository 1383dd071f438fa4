"""The program loads in parts, and leaves Python's garbage collector as it found it."""

import gc
import subprocess
import sys

import pytest

import monitor
from monitor.common.loading import loading


def test_every_public_name_is_there_in_a_fresh_process():
    program = (
        "from monitor import *; import monitor; print(*sorted(set(dir()) & set(dir(monitor))))"
    )
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert set(monitor.__all__) <= set(printed.stdout.decode().split())
    assert not hasattr(monitor, "load")


@pytest.mark.parametrize("enabled", [True, False])
def test_the_collector_is_as_it_was_even_after_a_failed_import(enabled):
    try:
        if not enabled:
            gc.disable()
        with pytest.raises(ImportError), loading():
            raise ImportError
        assert gc.isenabled() == enabled
    finally:
        gc.enable()
