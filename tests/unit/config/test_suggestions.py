import pytest

import labrig
from labrig.errors import suggest

KEYS = ["k", "a", "eps", "layer", "delay", "nodes", "title", "duration", "settle", "seed"]
KEYS += ["amplitude", "topology", "rate_hz", "time_unit", "sigma"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("kk", "k"),
        ("dealy", "delay"),
        ("Layers", "layer"),
        ("tpology", "topology"),
        ("durashion", "duration"),
        ("amp", "amplitude"),
        ("epsilon", "eps"),
        ("rate", "rate_hz"),
        ("unit", "time_unit"),
        ("time-unit", "time_unit"),
        ("noise_sigma", "sigma"),
    ],
)
def test_a_slip_or_a_part_of_a_word_gets_that_word(typed, meant):
    assert suggest(typed, KEYS) == f'Did you mean "{meant}"?'


@pytest.mark.parametrize(
    "typed",
    ["noise", "lag", "latency", "step", "direction", "tau", "x", "alpha", "magnitude", "", "q" * 10**6],
    ids=lambda typed: typed[:10],
)
def test_another_word_gets_the_whole_list(typed):
    assert suggest(typed, KEYS) == f"Choose from: {', '.join(KEYS)}."


def test_words_that_are_equally_near_are_all_offered():
    assert suggest("k", ["k1", "k2", "tau"]) == 'Did you mean "k1" or "k2"?'
    assert suggest("i", ["I", "a"]) == 'Did you mean "I"?'


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize(("tau", "limit"), [(100, r"delays of up to 3\.9\d+ tu"), (1e6, "past the limit of")])
def test_a_delay_turned_too_far_names_its_knob_and_the_limit(tau, limit):
    with labrig.start("delayed-feedback") as run, pytest.raises(labrig.InputError, match=f"tau = 1.*{limit}"):
        run.set(tau=tau)
