"""Events and [shared] on every kind of loop, against exact formulas and SciPy."""

import numpy as np
import pytest
from equations import plain
from scipy import stats
from scipy.integrate import quad, solve_ivp
from support import experiment, sim

import labrig
from labrig.control.prepare import prepare
from labrig.guard.risks import risks

pytestmark = pytest.mark.usefixtures("folder")
LEAKY = {
    "equations": "u' = drive - u + K\nwhen u > 1: u = 0",
    "defaults": {"drive": 1.5},
    "start": {"u": 0},
    "period": 1,
}
IZHIKEVICH = {
    "equations": "u' = 0.04*u^2 + 5*u + 140 - w + 10 + K\nw' = 0.02*(0.2*u - w)\nwhen u > 30: u = -65; w = w + 8",
    "start": {"u": -65, "w": -13},
    "period": 45,
}
LOOPS = {
    "plain": {},
    "extrapolated": {"compensate_latency": True},
    "predicted": {"compensate_latency": "model"},
}


@pytest.fixture(params=["ideal", *LOOPS])
def rig(request, folder):
    return request.param if request.param == "ideal" else sim(LOOPS[request.param])


def neurons(model, count=1, duration_tu=20, layer=None, **keys):
    layers = [{"name": "n", "size": count, "model": "mine", **(layer or {})}]
    return experiment(count, f"{duration_tu} tu", model={"mine": model}, layer=layers, **keys)


def run(source, rig="ideal", **options):
    return labrig.run(source, rig, fast=True, **options)


def spikes_tu(recording, node=0):
    return 1e3 * recording.spikes()[node]


def test_each_interval_of_a_leaky_neuron_is_exact(rig):
    recording = run(neurons(LEAKY), rig)
    assert spikes_tu(recording) == pytest.approx(np.log(3) * np.arange(1, 19), rel=1e-5)
    assert recording.summary.verdict == "sound"
    assert labrig.load(recording.path, settle="5 tu").summary.spikes == [14]


def test_the_interval_of_izhikevichs_neuron(rig):
    assert np.diff(spikes_tu(run(neurons(IZHIKEVICH, 1, 400), rig)))[-1] == pytest.approx(44.8124, rel=1e-4)


@pytest.mark.parametrize(
    ("slope", "top", "reset"),
    [("(2*exp((u + 50)/2) - u - 45)/10", 20, -65), ("u^2 + 0.25", 1000, -1000)],
    ids=["exponential", "quadratic"],
)
def test_neurons_that_run_away_before_their_reset(rig, slope, top, reset):
    model = {"equations": f"u' = {slope}\nwhen u > {top}: u = {reset}", "start": {"u": reset}}
    interval_tu = quad(lambda u: 1 / plain.value(slope, {"u": u}), reset, top, points=[0])[0]
    recording = run(neurons(model, 1, 100), rig)
    assert np.diff(spikes_tu(recording)) == pytest.approx(interval_tu, rel=1e-4)
    assert recording.summary.verdict == "sound"


@pytest.mark.parametrize("name", ["ideal", "sim-clean"])
def test_a_condition_that_holds_for_less_than_a_step_is_not_missed(name):
    grazing = {
        "equations": "u' = w\nw' = -u\nn' = 0\nwhen u > 0.99999: n += 1",
        "start": {"u": 0, "w": 1, "n": 0},
    }
    assert run(neurons(grazing, 1, 100), name).read("n")[-1, 0] == 16


def test_a_clock_in_a_law_keeps_exact_time(rig):
    clock = {"equations": "c' = 1\nn' = 0\nwhen c > 0.505: c = 0; n += 1\nK = 0*k", "start": {"c": 0, "n": 0}}
    links = [{"topology": "ring", "k": 1, "law": "mine"}]
    assert run(experiment(2, "100.2 tu", law={"mine": clock}, coupling=links), rig).read("n")[-1, 0] == 198


def test_a_predicted_pulse_keeps_its_area():
    synapse = {"equations": "s' = -s/0.5\nwhen u_j > 1: s += 1\nK = k*s", "start": {"s": 0}}
    link = {"topology": "chain", "directed": True, "k": 1e-3, "law": "mine"}
    slow = LEAKY | {"defaults": {"drive": 1.0001}}
    recording = run(neurons(slow, 2, 17, law={"mine": synapse}, coupling=[link]), sim(LOOPS["predicted"]))
    assert 0.02 * recording.read("K")[:, 1].sum() == pytest.approx(0.5e-3, rel=0.025)


def test_a_model_that_follows_a_sampled_mean_too_closely_is_doubted():
    def pulled(gain):
        model = {
            "equations": f"0.1*u' = u - u^3/3 - w + {gain}*(X - u)\nw' = u + 0.5",
            "start": {"u": 1, "w": 0},
        }
        return run(neurons(model, 2, 50, shared={"equations": "X = mean(u)"}), "sim-clean").summary.verdict

    assert (pulled(0.05), pulled(8)) == ("sound", "coarse tick")


def test_spikes_are_counted_at_a_threshold_that_moves():
    adapting = {
        "equations": "u' = 3 - u\nh' = (1 - h)/4\nwhen u > h: u = 0; h = h + 0.5",
        "start": {"u": 0, "h": 1},
    }

    def meets(_, state):
        return state[0] - state[1]

    meets.terminal, times, state = True, [0.0], [0, 1]
    while times[-1] < 20:
        found = solve_ivp(
            lambda _, y: [3 - y[0], (1 - y[1]) / 4],
            (times[-1], 40),
            state,
            events=meets,
            rtol=1e-10,
            atol=1e-12,
        )
        times, state = [*times, found.t[-1]], [0, found.y[1, -1] + 0.5]
    assert spikes_tu(run(neurons(adapting))) == pytest.approx(times[1:-1], rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ideal", "sim-clean"])
def test_a_batch_gives_the_rates_and_bits_of_single_trials(name, request):
    source, drives = neurons(LEAKY, layer={"drive": "d"}, params={"d": 1.5}), [0.9, 1.2, 1.5, 2.0]
    alone = labrig.sweep(source, name, axes={"d": drives})["interval_mean_s"]
    request.getfixturevalue("batched")
    together = labrig.sweep(source, name, axes={"d": drives})["interval_mean_s"]
    np.testing.assert_array_equal(together, alone)
    assert 1e3 * together[1:].ravel() == pytest.approx([np.log(d / (d - 1)) for d in drives[1:]], rel=1e-4)


@pytest.mark.parametrize("delay", [None, 0.505, 0.519])
@pytest.mark.parametrize(("model", "level"), [(LEAKY, 1), (IZHIKEVICH, 0)])
def test_a_law_sees_each_spike_once(rig, model, level, delay):
    counting = {"equations": f"n' = 0\nwhen u_j > {level}: n += 1\nK = 0*k", "start": {"n": 0}}
    link = {"topology": "chain", "directed": True, "k": 1, "law": "count"} | (
        {"delay": delay} if delay else {}
    )
    recording = run(neurons(model, 2, 100.9, law={"count": counting}, coupling=[link]), rig)
    assert recording.read("n")[-1, 0] == (spikes_tu(recording) < 100.88 - (delay or 0)).sum() > 2


@pytest.mark.parametrize(
    "equations",
    [
        "u' = 1\nwhen u > 1: u = 1 - 1e-9",
        "u' = v\nv' = -1\nwhen u < 0: u = 0; v = -0.8*v",
        "u' = v\nv' = -1\nwhen u < 0: v = -0.8*v",
        "u' = 1\nwhen u > 2: u = -1\nwhen u < 0: u = 3",
    ],
)
@pytest.mark.parametrize("name", ["ideal", "sim-clean"])
def test_events_that_fire_without_end_stop_the_run(equations, name):
    start = {"u": 0.5, "v": 0} if "v'" in equations else {"u": 0.5}
    with pytest.raises(labrig.RunError, match="fired without end"):
        run(neurons({"equations": equations, "start": start}), name)


def test_random_pulses_are_poisson_and_repeatable():
    poisson = {"equations": "u' = 1\nwhen u > 0: u = ln(random())", "start": {"u": 0}, "period": 1}
    first, again, other = (run(neurons(poisson, 2, 1000), "sim-clean", seed=seed) for seed in (1, 1, 2))
    intervals = np.diff(spikes_tu(first))
    assert stats.kstest(intervals, "expon").pvalue > 0.01
    assert abs(np.corrcoef(intervals[1:], intervals[:-1])[0, 1]) < 0.1
    assert (
        "crowded spikes" in first.summary.verdict
    )  # one interval in a hundred ends in the tick in which it began
    np.testing.assert_array_equal(spikes_tu(first), spikes_tu(again))
    assert len({spikes_tu(each, node)[3] for each in (first, other) for node in (0, 1)}) == 4


def test_a_reset_triggers_a_pulse_on_time():
    pulse = {
        "kind": "pulse",
        "amplitude": 1e-6,
        "width": 0.1,
        "trigger": {"node": 1, "after": 0.3},
        "count": 1,
    }
    recording = run(neurons(LEAKY, 1, 2, stimulus=[pulse]))
    area = np.cumsum(recording.read("K")[:, 0]) * 0.02 / 1e-6
    assert np.interp(0.05, area, 1e3 * recording.read("time") + 0.02) == pytest.approx(
        np.log(3) + 0.35, abs=1e-3
    )


ADAPTIVE = {
    "equations": "X = mean(u)\nm' = (mean((u - X)^2) - m)/20\ng' = mu*(m - target)",
    "defaults": {"mu": 0.002, "target": 0.1},
    "start": {"m": 0, "g": 0},
}


@pytest.mark.slow
def test_a_controller_adapts_its_gain_as_the_reference_does(rig):
    generator = {
        "a": np.linspace(0.6, 0.8, 10).tolist(),
        "start": {"u": np.linspace(-2, 2, 10).tolist(), "v": 0},
    }
    control = {"law": {"pull": {"equations": "K = k*g*(X - u_i)"}}, "shared": ADAPTIVE}
    links = [{"topology": "self", "delay": 0, "law": "pull", "k": 1}]
    summary = run(
        experiment(10, "6000 tu", settle=5500, generator=generator, coupling=links, **control), rig
    ).summary
    assert summary.rate_hz == pytest.approx([292.83] * 10, rel=2e-3)
    assert pytest.approx(0.948, abs=0.01) == summary.R


def echo_of(shared, formula, duration_tu=4, **keys):
    """A deaf neuron whose u is t, and whose K therefore shows a formula of the shared variables."""
    clock = {"equations": "u' = 1 + 0*K\nv' = -1", "start": {"u": 0, "v": 0}}
    stimulus = [{"kind": "formula", "formula": formula}]
    return neurons(
        clock,
        3,
        duration_tu,
        {"software": True, "start": {"u": [0, 1, 5]}},
        shared=shared,
        stimulus=stimulus,
        **keys,
    )


@pytest.mark.parametrize(
    ("equations", "right"),
    [
        ("X = mean(u)", lambda t: t + 2),
        ("X = mean((u - mean(u))^2) + mean(v, n)", lambda t: 14 / 3 - t),
        ("X = u[3]*u[2] - v[1]", lambda t: (t + 5) * (t + 1) + t),
        ("X = past(u[2], 0.77)", lambda t: 1 + t - 0.77),
        ("Y = mean(u)\nX = past(Y, tau)\ntau' = 0.25", lambda t: 2 + 0.75 * t - 0.5),
    ],
)
def test_shared_variables_reach_a_stimulus(rig, equations, right):
    shared = {"equations": equations} | (
        {"start": {"tau": 0.5}, "longest_delay": 2} if "tau" in equations else {}
    )
    recording = run(echo_of(shared, "X"), rig)
    time_tu = 1e3 * recording.read("time")[60:]
    lead_tu = 0.03 * recording.summary.timing["compensated"]  # the output is then right for when it acts
    assert recording.read("K")[60:, 0] == pytest.approx(right(time_tu + lead_tu), abs=3e-3)


def test_a_delay_that_passes_its_limit_is_doubted():
    shared = {"equations": "X = past(u[1], tau)\ntau' = 1", "start": {"tau": 0.5}, "longest_delay": 2}
    assert "delay at its limit" in run(echo_of(shared, "X")).summary.verdict


def test_events_of_shared_and_its_triggers(rig):
    shared = {"equations": "n' = 0\nX = sin(u[1])\nwhen X > 0.5: n += 1", "start": {"n": 0}}
    assert run(echo_of(shared, "n", 20), rig).read("K")[-1, 0] == pytest.approx(4)
    pulse = {
        "kind": "pulse",
        "amplitude": 1,
        "width": 0.1,
        "trigger": {"shared": "X", "level": 0.5, "after": 1},
    }
    recording = run(
        neurons(
            {"equations": "u' = 1", "start": {"u": 0}},
            1,
            20,
            {"software": True},
            shared=shared,
            stimulus=[pulse],
        ),
        rig,
    )
    onsets_tu = [1e3 * event.time_s for event in recording.events if event.kind == "stimulus"]
    assert onsets_tu == pytest.approx(np.pi / 6 + 1 + 2 * np.pi * np.arange(3), abs=0.05)


def test_a_bench_cannot_be_reset_and_a_simulated_one_says_what_it_does_instead():
    bench = sim(generator=[{"model": "fhn", "a": 1.05}])
    with pytest.raises(labrig.InputError, match="a real generator cannot be reset"):
        run(neurons(LEAKY), bench)
    assert any(
        "runs as software neurons" in each for each in run(neurons(LEAKY), "sim-clean").summary.warnings
    )


def test_the_guard_says_that_it_cannot_judge_or_bound_a_loop_through_shared():
    links = {"law": {"pull": {"equations": "K = k*g*(X - u_i)"}}, "shared": ADAPTIVE}
    source = experiment(2, coupling=[{"topology": "ring", "law": "pull", "k": 1}], **links)
    assert any("closes through the shared X, g" in each for each in run(source, "sim-clean").summary.warnings)
    assert "any voltage" in risks(prepare(source, "sim-clean"))[0]
