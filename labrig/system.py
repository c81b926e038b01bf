"""All that differs between Windows and POSIX."""

import contextlib
import ctypes
import mmap
import os
import signal
import subprocess
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator
from typing import IO, Any

import psutil

Handle = int | str

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_LOCKED_BYTE = 2**43  # past any data: on Windows a locked byte cannot be read


def clock_function() -> tuple[Any, int]:
    """The C function behind time.perf_counter, and its counts a second (0 where it fills a timespec)."""
    if sys.platform == "win32":
        kernel32 = ctypes.WinDLL("kernel32")
        frequency = ctypes.c_int64()
        kernel32.QueryPerformanceFrequency(ctypes.byref(frequency))
        return kernel32.QueryPerformanceCounter, frequency.value
    else:
        return ctypes.CDLL(None).clock_gettime, 0


def new_memory() -> Handle:
    """Shared memory with no name on disk: it ends with the last process that holds it, however that ends."""
    if sys.platform == "win32":
        return f"labrig-{uuid.uuid4().hex}"
    elif hasattr(os, "memfd_create"):
        return os.memfd_create("labrig")
    else:
        with tempfile.TemporaryFile() as file:
            return os.dup(file.fileno())


def map_memory(handle: Handle, size_bytes: int) -> mmap.mmap:
    """Once in each process: it uses the handle up."""
    if sys.platform == "win32":
        return mmap.mmap(-1, size_bytes, tagname=str(handle))
    else:
        with os.fdopen(int(handle), "r+b") as file:
            file.truncate(size_bytes)
            return mmap.mmap(file.fileno(), size_bytes, mmap.MAP_SHARED | getattr(mmap, "MAP_POPULATE", 0))


def spawn(module: str, memory: Handle) -> "subprocess.Popen[bytes]":
    """A Python process with piped input and output, which neither Ctrl-C nor a closed console reaches."""
    options: dict[str, Any]
    python = sys.executable
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
        "OPENBLAS_NUM_THREADS": "1",
    }
    if sys.platform == "win32":
        options = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
        # A venv's python.exe is only a launcher. Start the real one, as multiprocessing does, to watch and end it.
        python, environment["__PYVENV_LAUNCHER__"] = getattr(sys, "_base_executable", python), python
    else:
        options = {"start_new_session": True, "pass_fds": [memory]}
    command = [python, "-P", "-m", module]
    return subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, **options
    )


@contextlib.contextmanager
def stop_signals_calling(stop: Callable[[], None], pass_on: bool = False) -> Iterator[None]:
    """Ctrl-C, SIGTERM and a closed console call `stop` and raise nothing, so no shutdown is cut short.

    With `pass_on`, the first of them takes its usual course afterwards, so that a script ends too.
    """
    caught: list[int] = []

    def handle(number: int, _: object) -> None:
        caught.append(number)
        stop()

    with contextlib.ExitStack() as undo:
        undo.callback(lambda: signal.raise_signal(caught[0]) if caught and pass_on else None)
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)):
                under_nohup = signal.getsignal(number) is signal.SIG_IGN and number != signal.SIGINT
                if not under_nohup:
                    before = signal.signal(number, handle)
                    undo.callback(signal.signal, number, signal.SIG_DFL if before is None else before)
        if sys.platform == "win32":
            finished = threading.Event()

            @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)  # type: ignore[untyped-decorator, unused-ignore]
            def on_console_event(event: int) -> int:
                # Close, log-off or shutdown: Windows kills us when this returns.
                if event > signal.CTRL_BREAK_EVENT:
                    stop()
                    finished.wait(4.5)
                return 0

            set_handler = ctypes.WinDLL("kernel32").SetConsoleCtrlHandler
            set_handler(on_console_event, True)
            undo.callback(set_handler, on_console_event, False)
            undo.callback(finished.set)
        yield


def favour_this_thread() -> list[str]:
    """Raise its priority and pin it to the last core. Returns what the system did not allow."""
    refused = []
    try:
        if sys.platform == "win32":
            psutil.Process().nice(psutil.HIGH_PRIORITY_CLASS)
            kernel32, this_thread = ctypes.WinDLL("kernel32"), ctypes.c_void_p(-2)
            if not kernel32.SetThreadPriority(this_thread, 15):  # THREAD_PRIORITY_TIME_CRITICAL
                raise ctypes.WinError()
        else:
            # Not SCHED_FIFO: by default Linux halts a real-time thread that never sleeps for 50 ms a second.
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), -15)
    except (OSError, psutil.Error):
        refused.append("The system did not let the loop raise its priority, so expect more late ticks.")
    try:
        core = max(psutil.Process().cpu_affinity())
        if sys.platform == "win32":
            pin = ctypes.WinDLL("kernel32").SetThreadAffinityMask
            if not pin(ctypes.c_void_p(-2), ctypes.c_size_t(1 << core)):
                raise ctypes.WinError()
        else:
            os.sched_setaffinity(0, {core})
    except (OSError, AttributeError, psutil.Error):
        refused.append("The system did not let the loop keep to one core, so expect more late ticks.")
    return refused


@contextlib.contextmanager
def off_the_loops_core() -> Iterator[None]:
    """Leaves a running loop its core. Start no other loop meanwhile: it would inherit this."""

    def keep_to(cores: list[int]) -> None:
        with contextlib.suppress(OSError, psutil.Error):
            if sys.platform == "win32":
                process.cpu_affinity(cores)
            else:
                for thread in process.threads():
                    with contextlib.suppress(ProcessLookupError):
                        os.sched_setaffinity(thread.id, cores)

    process = psutil.Process()
    cores = sorted(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else []
    with contextlib.ExitStack() as undo:
        if len(cores) > 1:
            undo.callback(keep_to, cores)
            keep_to(cores[:-1])
        yield


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def try_lock(file: IO[bytes], writing: bool) -> bool:
    """Hold the file until it is closed; False if a writer has it. HDF5 programs respect the same lock."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(_LOCKED_BYTE)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            if not writing:  # these locks cannot be shared, so a reader only looks
                msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, (fcntl.LOCK_EX if writing else fcntl.LOCK_SH) | fcntl.LOCK_NB)
    except OSError as error:  # some network drives have no locks at all
        return not isinstance(error, BlockingIOError | PermissionError)
    return True
