"""Marks for tests that need one kind of system."""

import sys

import pytest

ON_WINDOWS = sys.platform == "win32"
windows_only = pytest.mark.skipif(not ON_WINDOWS, reason="needs Windows; see make test-windows")
posix_only = pytest.mark.skipif(ON_WINDOWS, reason="needs a POSIX system")
