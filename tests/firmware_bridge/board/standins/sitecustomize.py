"""Sets the bench up before the bridge opens anything, since the serial port is no module."""

import sys

if "firmware_bridge" in sys.orig_argv:
    import _bench  # noqa: F401
