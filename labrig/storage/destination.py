"""Names for new files, and the checks before one is created. labrig never overwrites a file."""

import io
import itertools
import os
import re
import shutil
import time
from pathlib import Path

from ..errors import InputError
from ..system import forbidden_in_name


def file_stem(text: str) -> str:
    """Return the text with all that a file's name should not have replaced by hyphens."""
    return re.sub(r"[^\w.-]+", "-", text)


def with_default_suffix(path: Path, suffix: str) -> Path:
    """Add the suffix to a name that has none. The end of a name such as "figure k=0.02" is not a suffix."""
    has_suffix = re.fullmatch(r"\.[A-Za-z][A-Za-z0-9]{0,4}", path.suffix)
    return path if has_suffix or not path.name else path.with_name(path.name + suffix)


class DefaultName(os.PathLike[str]):
    """A file name with the date and time.

    If another run takes the name before `claim` is called, this one moves on to the next number.
    """

    def __init__(self, stem: str, suffix: str = ".h5", folder: Path = Path()) -> None:
        name = file_stem(stem) + time.strftime("_%Y-%m-%d_%H-%M-%S")
        endings = itertools.chain([""], (f"_{number}" for number in itertools.count(2)))
        self._free = itertools.filterfalse(os.path.lexists, (folder / f"{name}{e}{suffix}" for e in endings))
        self._path = next(self._free)

    def __fspath__(self) -> str:
        return str(self._path)

    def claim(self) -> io.FileIO:
        """Create the file, which settles its name."""
        while True:
            try:
                return io.FileIO(self._path, "x+")
            except FileExistsError:
                self._path = next(self._free)


Destination = Path | DefaultName


def fresh_path(stem: str, suffix: str = ".h5", folder: Path = Path()) -> Path:
    """Return a name in the folder that no file has yet."""
    return Path(DefaultName(stem, suffix, folder))


def refuse_existing(path: Path) -> None:
    if signs := forbidden_in_name(path):
        raise InputError(f"{path}: on Windows a file's name cannot have {signs} in it. Choose another name.")
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and labrig never overwrites. Choose another name.")


def refuse_as_hdf5(path: Destination) -> None:
    """Refuse a name that is taken, or whose suffix promises another format than HDF5."""
    if isinstance(path, DefaultName):
        return
    refuse_existing(path)
    if path.suffix.lower() in (".csv", ".tsv", ".txt", ".xls", ".xlsx", ".tdms", ".lvm", ".png", ".pdf"):
        raise InputError(
            f"{path}: labrig records in HDF5. Name it {path.stem}.h5, and export with analyze or plot."
        )


def space_shortage(path: Path, needed_bytes: float) -> str:
    """Return a sentence that says that the file will not fit on its disk, or "" if it will."""
    folder = next(filter(os.path.isdir, path.absolute().parents), Path())  # its own may be yet to be made
    free_bytes = shutil.disk_usage(folder).free
    sizes = f"it needs {needed_bytes / 1e9:.3g} GB, and its disk has {free_bytes / 1e9:.3g} GB free"
    return f"The file will not fit: {sizes}." if needed_bytes > free_bytes else ""
