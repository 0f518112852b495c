"""Which process a running run belongs to, so that a dead sweep can be told from a live one."""

import os
import socket

import psutil

OWNER = "owner"


def this_process() -> str:
    """Host, process id and start time: an id alone may have passed to another process since."""
    return f"{socket.gethostname()} {os.getpid()} {_start(psutil.Process()):.2f}"


def is_dead(owner: str) -> bool:
    """True only for a process that certainly ran on this machine and has gone."""
    try:
        host, pid, started = owner.rsplit(" ", 2)
        if host != socket.gethostname():
            return False
        process = psutil.Process(int(pid))
        return process.status() == psutil.STATUS_ZOMBIE or abs(_start(process) - float(started)) > 2
    except psutil.NoSuchProcess:
        return True
    except (psutil.Error, ValueError):
        return False


def is_running(owner: str) -> bool:
    """True only for another process that is alive on this machine."""
    return owner.startswith(f"{socket.gethostname()} ") and owner != this_process() and not is_dead(owner)


def _start(process: psutil.Process) -> float:
    # Linux counts from boot, so setting the clock shifts every start time; the time since boot stays put.
    return process.create_time() - (psutil.boot_time() if psutil.LINUX else 0)
