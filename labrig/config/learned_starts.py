"""[learned]: the laws start from the states in which another run ended."""

import os
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from ..errors import InputError
from ..storage.link_states import FINAL, LinkState, link_states, trial_place
from .section import Section, path_in

_Link = Annotated[list[int | Annotated[float, Field(allow_inf_nan=False)]], Field(min_length=3, max_length=3)]


def _final_link_states(path: Path, point: int | None, trial: int | None) -> dict[str, LinkState]:
    from ..storage.hdf5 import check_file, open_hdf5  # h5py is slow to import

    if not os.path.isfile(path):  # noqa: PTH113 (unlike Path's, it never raises)
        raise ValueError(f"file: there is no file {path}. Name a recording or a sweep beside the experiment.")
    try:
        check_file(path)
        with open_hdf5(path) as file:
            if file.attrs["kind"] == "sweep":
                place = trial_place(file, point, trial)
                return link_states(file[FINAL], place)
            if point or trial:
                raise ValueError(f"file: {path} is a recording, not a sweep. Remove point and trial.")
            if file.attrs["status"] == "failed":
                raise ValueError(
                    f"file: the run in {path} failed, so its last states mean nothing. Choose another."
                )
            return link_states(file, (len(file["time"]) - 1,)) if len(file["time"]) else {}
    except InputError as error:
        raise ValueError(f"file: {error}") from None


class Learned(Section):
    file: str | None = Field(None, exclude=True)  # Its values stand in `links`, like those of the next two.
    point: int | None = Field(None, ge=1, exclude=True)
    trial: int | None = Field(None, ge=1, exclude=True)
    origin: str | None = None  # where the values came from, in words
    links: dict[str, list[_Link]] = Field(
        default={}
    )  # For each state, the two ends and the value of each link.

    @model_validator(mode="after")
    def _read_file(self, info: ValidationInfo) -> Self:
        """The values join the experiment, so that its recording runs again without the other file."""
        if self.file is None:
            return self
        if self.links:
            raise ValueError("give file or links, not both.")
        path = path_in(self.file, info)
        states = _final_link_states(path, self.point, self.trial)
        states.pop("gain", None)  # A memristor's gain follows from its z.
        if not states:
            raise ValueError(f"file: {path} holds no states of links. Name a run whose law has states.")
        if not all(np.isfinite(each.values).all() for each in states.values()):
            raise ValueError(f"file: that run of {path} diverged, so it has learned nothing. Choose another.")
        links: dict[str, list[Any]] = {
            name: [*map(list, zip(*(each.tolist() for each in state), strict=True))]
            for name, state in states.items()
        }
        numbers = (f"{key} {getattr(self, key)}" for key in ("point", "trial") if getattr(self, key))
        return self.model_copy(update={"links": links, "origin": ", ".join([path.name, *numbers])})

    def name_for(self, law: str, state: str) -> str | None:
        """Return the name under which `links` holds this state of a law, if it does.

        A recording puts the law's name first only where it must. So a law of another name can take the state too.
        """
        names = [state] if law == "memristor" else [f"{law}_{state}", *([state] if state != "z" else [])]
        return next((name for name in names if name in self.links), None)
