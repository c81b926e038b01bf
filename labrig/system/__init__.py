"""All that differs between Windows and POSIX."""

from .clock import clock_function
from .console import never_blocking, use_utf8_when_redirected, wait_until_told
from .cores import favour_this_thread, give_way, off_the_loops_core, usable_cores
from .files import current_path, forbidden_in_name, try_lock
from .processes import Handle, map_memory, new_memory, spawn, take_parents_pipes, watch_parent
from .stopping import staying_awake, stop_signals_calling

__all__ = [
    "Handle",
    "clock_function",
    "current_path",
    "favour_this_thread",
    "forbidden_in_name",
    "give_way",
    "map_memory",
    "never_blocking",
    "new_memory",
    "off_the_loops_core",
    "spawn",
    "staying_awake",
    "stop_signals_calling",
    "take_parents_pipes",
    "try_lock",
    "usable_cores",
    "use_utf8_when_redirected",
    "wait_until_told",
    "watch_parent",
]
