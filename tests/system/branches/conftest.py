import pytest
from support import experiment


@pytest.fixture
def pair(folder):
    """Two detuned oscillators. By SciPy and AUTO-07p, their two locked states meet at k = 0.0109951."""
    coupling = [{"topology": "ring", "k": "k"}]
    return experiment(
        2, "1 s", settle=100, params={"k": 0.03}, generator={"a": [0.7, 0.75]}, coupling=coupling
    )


@pytest.fixture
def forced(folder):
    """One generator that spikes once a cycle up to w = 1.958, by an independent integration."""
    sine = [{"kind": "sine", "amplitude": 0.3, "omega": "w"}]
    return experiment(1, "1 s", params={"w": 1.9}, generator={"a": 0.9}, stimulus=sine)
