"""Runs that begin in the same second."""

import time
from pathlib import Path

import pytest

import labrig
from labrig.storage.destination import DefaultName


@pytest.mark.parametrize("verb", ["run", "sweep"])
def test_a_default_name_that_is_taken_at_the_last_moment_gives_way(folder, monkeypatch, verb):
    claim, taken = DefaultName.claim, []

    def claim_after_a_rival(name):
        taken.append(Path(name))
        Path(name).write_text("the rival's")
        return claim(name)

    monkeypatch.setattr(DefaultName, "claim", claim_after_a_rival)
    options = {"fast": True} if verb == "run" else {"axes": {}, "workers": 1}
    result = getattr(labrig, verb)("ring5", duration="0.6 s", **options)
    assert (result.status, result.path.name) == ("completed", f"{taken[0].stem}_2.h5")
    assert taken[0].read_text() == "the rival's"


def test_names_chosen_together_end_up_different(folder, monkeypatch):
    monkeypatch.setattr(time, "strftime", lambda _: "_noon")
    names = [DefaultName("my ring") for _ in range(3)]
    for name in names:
        name.claim().close()
    assert [Path(name).name for name in names] == [
        "my-ring_noon.h5",
        "my-ring_noon_2.h5",
        "my-ring_noon_3.h5",
    ]
