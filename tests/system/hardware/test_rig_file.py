"""What is refused from the rig file alone, and from asking the cards; always before any output changes."""

import re
from pathlib import Path

import pytest
import tomlkit
from hardware.inline import drive, held, plan_for

from labrig.config.sources import parse_rig, read_rig
from labrig.drivers import NidaqmxBackend, status_codes
from labrig.errors import InputError, RunError
from labrig.network.terminals import demand

PAGE = (Path(__file__).parents[3] / "docs" / "hardware.md").read_text("utf-8")
FIRST, SECOND = ({"ai": f"Dev1/ai{pin}", "ao": f"Dev1/ao{pin}"} for pin in range(2))


def test_the_manuals_rig_file_is_valid_and_reads_back():
    rig = parse_rig(tomlkit.parse(re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1]).unwrap(), "manual")
    assert (rig.rate, rig.latency, rig.devices()) == (20e3, 1, ["Dev1"])
    assert parse_rig(rig.as_written(), "recording") == rig


def test_the_manual_has_every_error():
    codes = {code for codes in (*status_codes._REFUSALS, *status_codes._FAILURES) for code in codes}
    assert {code for code in codes if str(code) not in PAGE} == {-209802}  # given as a range


@pytest.mark.parametrize("name", ["Dev1/ai0:3", "Dev1/ao0", "ai0", "Dev1/ai0,Dev1/ai1", 3])
def test_a_channel_is_one_pin_of_its_kind(name):
    with pytest.raises(InputError, match=r"r.toml: channel 1, ai: .* Write it as \"Dev1/ai0\""):
        parse_rig({"backend": "nidaqmx", "channel": [FIRST | {"ai": name}]}, "r.toml")


@pytest.mark.parametrize(
    ("channels", "experiment", "fault"),
    [
        ([FIRST], {}, "channel: this rig has 1, and the experiment needs 2"),
        ([FIRST, SECOND | {"ai": "/dev1/AI00"}], {}, "channel 2, ai: dev1/ai0 is already channel 1, ai"),
        ([FIRST | {"slow_ao": "Dev1/ao1"}, SECOND], {}, "slow_ao: Dev1/ao1 is already channel 2, ao"),
        ([FIRST, SECOND], {"stimulus": [held(1, input="slow", nodes=[2])]}, "channel 2, slow_ao"),
        ([FIRST | {"slow_ai": "Dev1/ai5"}, SECOND], {"record": {"slow": True}}, "channel 2, slow_ai"),
    ],
)
def test_a_rig_that_does_not_fit_the_experiment(tmp_path, channels, experiment, fault):
    (tmp_path / "r.toml").write_text(tomlkit.dumps({"backend": "nidaqmx", "channel": channels}))
    plan = plan_for(tmp_path / "r.toml", **experiment)
    (only,) = plan.rig.faults(demand(plan))
    assert fault in only


@pytest.mark.parametrize(
    ("keys", "second", "fault"),
    [
        (
            {},
            {"ai": "PXI1Slto2/ai1"},
            'channel 2, ai: there is no card "PXI1Slto2". Did you mean "PXI1Slot2"',
        ),
        ({}, {"ao": "PXI1Slot2/ao4"}, "It has PXI1Slot2/ao0 to PXI1Slot2/ao3"),
        ({}, {"ai": "PXI1Slot3/ai0"}, "It has no inputs"),
        ({}, {"range_v": 3}, "channel 2, range_v: PXI1Slot2 has no range of ±3 V. Choose from: 1, 2, 5, 10"),
        ({}, {"terminal": "pseudo-differential"}, "Choose from: rse, nrse, differential"),
        ({"terminal": "differential"}, {"ai": "PXI1Slot2/ai8", "terminal": "rse"}, "for its minus side"),
        ({"rate": "600 kHz"}, {}, "too high for 2 inputs of PXI1Slot2. Give at most 500000 Hz"),
        ({"rate": "400 kHz"}, {}, "too high for the outputs of PXI1Slot3"),
        ({"convert_rate": "60 kHz"}, {}, "convert_rate: PXI1Slot2 cannot scan 2 inputs"),
        ({"convert_rate": "2000 kHz"}, {}, "convert_rate: PXI1Slot2 cannot scan 2 inputs"),
        ({"output_limit_v": 12}, {}, "output_limit_v: PXI1Slot3 reaches only ±10 V"),
        ({"timing": "hardware"}, {"ao": "Dev1/ao0"}, "timing: Dev1 has no hardware-timed single point"),
        (
            {"timing": "Clocked-Input"},
            {"ai": "Dev1/ai0"},
            'Dev1 has no hardware-timed single point. Set timing = "on-d',
        ),
        ({"watchdog": "required"}, {"ao": "PXI1Slot2/ao0"}, "watchdog: PXI1Slot2 has no analog one"),
    ],
)
def test_what_the_cards_cannot_serve(bench, keys, second, fault):
    error = drive(bench, bench.wire(2).rig([{}, second], **keys)).error
    assert isinstance(error, InputError)
    assert str(error).startswith("bench.toml: ")
    assert fault in str(error)
    assert bench.log == []


def test_a_small_usb_card_pairs_its_inputs_four_apart(bench):
    bench.cards["Dev1"].set(inputs=8, pairs_in_a_run=4)
    rig = bench.wire(2, "Dev1", "Dev1").rig([{"terminal": "differential"}, {"ai": "Dev1/ai4"}], rate="1 kHz")
    assert "Dev1/ai0 takes Dev1/ai4 for its minus side" in str(drive(bench, rig).error)


@pytest.mark.parametrize(("written", "whole"), [(0, 0), (0.4, 0), (0.55, 1), ("0,55", 1), (2, 2)])
def test_the_latency_may_be_a_fraction(written, whole):
    rig = parse_rig({"backend": "nidaqmx", "channel": [FIRST], "latency_ticks": written}, "r.toml")
    assert (rig.latency, repr(rig.as_written()["latency_ticks"])) == (whole, str(written).replace(",", "."))


def test_cards_with_no_shared_clock(bench):
    bench.cards["PXI1Slot3"].chassis = 2
    error = drive(bench, bench.wire(2).rig(timing="hardware")).error
    assert isinstance(error, InputError)
    assert "No trigger line joins" in str(error)
    assert "RTSI" in str(error)
    assert bench.log == []
    assert drive(bench, bench.rig(timing="clocked-input")).error is None


def test_a_card_that_another_program_holds(bench):
    holder = NidaqmxBackend(plan_for(bench.wire(2).rig()))
    holder.open()
    error = drive(bench, bench.rig()).error
    holder.close()
    assert isinstance(error, RunError)
    assert "Another program holds the card" in str(error)
    assert bench.log == []


def test_an_unplugged_card_is_listed_and_troubles_only_its_own_rig(bench):
    bench.cards["Dev1"].unplugged = 1
    assert [bool(card.outputs) for card in NidaqmxBackend.cards()] == [True, True, False]
    assert drive(bench, bench.wire(2).rig()).error is None
    assert "The card is gone" in str(drive(bench, bench.rig([{}, {"ao": "Dev1/ao0"}])).error)


@pytest.mark.parametrize(
    ("unplugged", "channels", "mode"),
    [
        ([], 11, "hardware-timed"),
        (["PXI1Slot3"], 4, "hardware-timed"),
        (["PXI1Slot2", "PXI1Slot3"], 4, "on-demand"),
    ],
)
def test_the_starting_rig_runs(bench, tmp_path, unplugged, channels, mode):
    for name in unplugged:
        bench.cards[name].unplugged = 1
    path = tmp_path / "first.toml"
    path.write_text(NidaqmxBackend.starting_rig(NidaqmxBackend.cards()), "utf-8")
    assert len(read_rig(path).channel) == channels
    run = drive(bench, path, channels)
    assert (run.error, run.late) == (None, 0)
    assert run.timing.mode.startswith(mode)


@pytest.mark.parametrize(
    ("inputs", "terminal", "pins"), [(32, "differential", [*range(8), 16, 17, 18]), (16, "rse", [*range(11)])]
)
def test_the_starting_rig_is_differential_where_there_are_pairs_enough(bench, inputs, terminal, pins):
    bench.cards["PXI1Slot2"].inputs = inputs
    rig = tomlkit.parse(NidaqmxBackend.starting_rig(NidaqmxBackend.cards()))
    assert rig["terminal"] == terminal
    assert [each["ai"] for each in rig["channel"]] == [f"PXI1Slot2/ai{pin}" for pin in pins]


def test_no_starting_rig_without_inputs(bench):
    with pytest.raises(RunError, match="No card with analog inputs"):
        NidaqmxBackend.starting_rig([card for card in NidaqmxBackend.cards() if not card.inputs])


def test_a_package_with_other_private_parts_is_refused(bench, monkeypatch):
    monkeypatch.delattr("nidaqmx._lib.lib_importer")
    assert "cannot use this version of the nidaqmx package" in str(drive(bench, bench.wire(2).rig()).error)
