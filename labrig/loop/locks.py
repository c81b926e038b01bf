"""These locks allow one run at a time on a card. The operating system frees a lock when its holder dies."""

import contextlib
import hashlib
import os
from pathlib import Path

import filelock
import platformdirs

from ..config.plan import Plan
from ..errors import RunError


def lock_rig(plan: Plan) -> contextlib.ExitStack:
    folder = Path(os.environ.get("LABRIG_LOCK_DIR") or platformdirs.user_state_dir("labrig", False))
    with contextlib.ExitStack() as locks:
        for device in sorted(plan.rig.devices()):
            name = hashlib.sha256(device.lower().encode()).hexdigest()[:16]
            try:
                folder.mkdir(parents=True, exist_ok=True)
                locks.enter_context(filelock.FileLock(folder / f"{name}.lock", timeout=0, thread_local=False))
            except filelock.Timeout:
                raise RunError(
                    f"{plan.rig_source}: {device} is in use by another labrig run. Stop that one first."
                ) from None
            except OSError:
                continue  # With nowhere to keep a lock, the driver still refuses a card that is in use.
        return locks.pop_all()
