"""Asks the kernel to let nothing hold up the read loop."""

import ctypes
import os

# Under the 50 of the kernel's interrupt threads, which deliver the DRDY edges that the loop awaits.
_PRIORITY = 45
_MCL_CURRENT_AND_FUTURE = 3
_REMEDY = "so frames may be lost. Start wavefive by its service, or by the installed command."


def claim_real_time() -> list[str]:
    """Returns a warning for each request that was refused."""
    warnings = []
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITY))
    except OSError as error:
        warnings.append(f"Real-time priority was refused ({error.strerror}), {_REMEDY}")
    if ctypes.CDLL(None, use_errno=True).mlockall(_MCL_CURRENT_AND_FUTURE):
        reason = os.strerror(ctypes.get_errno())
        warnings.append(f"Memory could not be locked ({reason}), {_REMEDY}")
    return warnings
