"""A process's peak memory."""

from pathlib import Path


def peak_mib(pid="self"):
    """From /proc, since `ru_maxrss` is inherited from the parent."""
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
