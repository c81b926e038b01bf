"""All that differs between Windows and POSIX."""

from .clock import clock_function
from .cores import give_way, off_the_loops_core, real_time_priority, usable_cores
from .filesystem import current_path, forbidden_in_name, try_lock
from .processes import ChildProcess, Handle, map_memory, new_memory, take_parents_pipes, watch_parent
from .standard_streams import never_blocking, use_utf8_when_redirected, wait_until_told
from .stopping import staying_awake, stop_signals_calling

__all__ = [
    "ChildProcess",
    "Handle",
    "clock_function",
    "current_path",
    "forbidden_in_name",
    "give_way",
    "map_memory",
    "never_blocking",
    "new_memory",
    "off_the_loops_core",
    "real_time_priority",
    "staying_awake",
    "stop_signals_calling",
    "take_parents_pipes",
    "try_lock",
    "usable_cores",
    "use_utf8_when_redirected",
    "wait_until_told",
    "watch_parent",
]
