"""Starting by a double click."""

import contextlib
import ctypes
import json
import os
import subprocess
import sys
from pathlib import Path

from .environment import Environment, tell

_FOLDER = "labrig data"
_PRINT_DOCUMENTS_FOLDER = "import json, platformdirs; print(json.dumps(platformdirs.user_documents_dir()))"
_PROCESS_QUERY_LIMITED_INFORMATION = 0x1000


def enter_data_folder(environment: Environment) -> None:
    """Change to a folder among the user's documents, where recordings outlive this copy of labrig."""
    documents = json.loads(
        subprocess.check_output([str(environment.python), "-P", "-c", _PRINT_DOCUMENTS_FOLDER])
    )
    for folder in (Path(documents, _FOLDER), Path.home() / _FOLDER, environment.root):
        with contextlib.suppress(OSError):  # Windows can be set to keep programs out of Documents
            folder.mkdir(parents=True, exist_ok=True)
            os.chdir(folder)
            break
    tell(f"Opening the scope. Its files go to {Path.cwd()}, unless you have chosen another folder there.")
    tell("Leave this window open: closing it ends the scope.")


def console_will_vanish() -> bool:
    """Return whether Windows made this console for Python alone, as it does on a double click on start.py."""
    if sys.platform == "win32" and sys.stdin and sys.stdin.isatty():
        kernel32 = ctypes.WinDLL("kernel32")
        kernel32.OpenProcess.restype = ctypes.c_void_p

        def program(process_id: int) -> str:
            process = ctypes.c_void_p(kernel32.OpenProcess(_PROCESS_QUERY_LIMITED_INFORMATION, 0, process_id))
            path, size = ctypes.create_unicode_buffer(1024), ctypes.c_ulong(1024)
            kernel32.QueryFullProcessImageNameW(process, 0, path, ctypes.byref(size))
            kernel32.CloseHandle(process)
            return Path(path.value).name.lower()

        attached = (ctypes.c_ulong * 8)()
        count = kernel32.GetConsoleProcessList(attached, len(attached))
        return bool(count) and all(program(each).startswith("py") for each in attached[:count])
    return False
