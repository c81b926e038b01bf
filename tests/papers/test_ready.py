import pytest

from labrig.config.sources import ready_files

NAMES = [
    pytest.param(name, marks=[pytest.mark.slow] * name.startswith("memristive-ring"))
    for name in ready_files("experiment")
]


@pytest.mark.parametrize("rig", ["sim", "ideal"])
@pytest.mark.parametrize("name", NAMES)
def test_a_ready_experiment_fires_and_gives_no_warning(run, name, rig):
    result = run(name, rig)
    assert result.sweep.warnings == []
    assert result("spikes").min() >= 10
