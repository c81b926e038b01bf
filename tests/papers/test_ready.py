import pytest

from labrig.config.sources import ready_files


@pytest.mark.parametrize("rig", ["sim", "ideal"])
@pytest.mark.parametrize("name", ready_files("experiment"))
def test_a_ready_experiment_fires_and_gives_no_warning(run, name, rig):
    result = run(name, rig)
    assert result.sweep.warnings == []
    assert result("spikes").min() >= 10
