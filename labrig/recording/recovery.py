"""Closing a file properly after its writer could not."""

from pathlib import Path

from .files import Store, open_hdf5


def recover(path: Path, status: str = "interrupted") -> str:
    """Makes it, in place, plain HDF5 with a true status, and returns that. A whole file stays as it is."""
    with open_hdf5(path):
        pass  # refuses what is not labrig's, before anything is changed
    store = Store.reopen(path)
    try:
        if store.file.attrs["status"] == "running":
            store.file.attrs.modify("status", status)
        return str(store.file.attrs["status"])
    finally:
        store.close()
