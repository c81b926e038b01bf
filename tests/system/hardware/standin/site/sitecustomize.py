"""With this folder on its path, a new Python takes the stand-in for NI's driver and for the computer's clock.

Windows finds a DLL by its bare name once it is loaded. The clock is replaced only where ctypes looks it up, so
the compiled loop alone lives in virtual time.
"""

import ctypes
import os

if path := os.environ.get("STANDIN_LIBRARY"):
    library = ctypes.CDLL(path)
    for name in ("clock_gettime", "QueryPerformanceCounter", "QueryPerformanceFrequency"):
        if function := getattr(library, f"standin_{name}", None):
            setattr(ctypes.CDLL, name, function)
