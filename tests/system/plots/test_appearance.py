"""The settings of a figure, and what a reader of the printed figure relies on."""

import io
import itertools
import shutil
from pathlib import Path

import h5py
import matplotlib
import numpy as np
import pytest
from matplotlib.colors import LogNorm, to_hex
from matplotlib.figure import Figure
from PIL import Image
from pytest import approx
from scipy import stats
from support import experiment, in_process, toml

import labrig
from labrig.plots import recordings
from labrig.plots.appearance import SETTINGS, flag_of
from labrig.plots.page import MARKS, using
from labrig.plots.text_fitting import all_axes, shown_ticks, titles_of

pytestmark = pytest.mark.usefixtures("folder")
ASCENDING = [2, 1, 0, 3]  # the order of the ring sweep's k


@pytest.fixture(scope="module")
def hub_map(tmp_path_factory):
    axes = {"k3": [-0.1, -0.25], "k2": [-0.05, 0, 0.05]}
    return labrig.sweep(
        "hub", duration="0.55 s", axes=axes, trials=2, out=tmp_path_factory.mktemp("map") / "map.h5"
    )


@pytest.fixture
def gappy(ring_sweep):
    """The ring's sweep, with one trial done at k = -0.05, and three that have a rate at k = -0.1."""
    with h5py.File(shutil.copy(ring_sweep.path, "gappy.h5"), "r+") as file:
        file["done"][1, 1:], file["layer_rate_hz"][1, 1:], file["layer_rate_hz"][2, 0] = 0, np.nan, np.nan
    return labrig.load("gappy.h5")


def footer(figure):
    return " ".join(figure.get_supxlabel().split())


def assert_legible(figure):
    """No text leaves the page, and no two texts overlap."""
    with using(figure.styles):  # The number of ticks follows the style.
        check_texts(figure)


def check_texts(figure):
    figure.draw_without_rendering()
    texts = [*figure.texts]
    for axes in all_axes(figure):
        texts += titles_of(axes) + (axes.get_legend().get_texts() if axes.get_legend() else [])
        for axis in (axes.xaxis, axes.yaxis):
            if axes.axison and axis.get_visible():
                texts += [axis.label, *(label for _, label in shown_ticks(axis))]
    boxes = [(text.get_text(), text.get_window_extent().padded(-1)) for text in texts if text.get_text()]
    page = figure.bbox
    assert not [name for name, box in boxes if not (page.contains(*box.p0) and page.contains(*box.p1))]
    assert not [(a, b) for (a, one), (b, other) in itertools.combinations(boxes, 2) if one.overlaps(other)]


@pytest.mark.parametrize("kind", sorted(recordings.KINDS.keys() - {"uv", "states", "steps"}))
def test_each_kind_of_a_recording_is_legible_in_one_column(hub_run, kind):
    assert_legible(labrig.plot(hub_run, kind=kind, width_mm=85))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"measure": "regime"},
        {"nodes": [1, 2, 3, 4]},
        *({"kind": kind} for kind in ("curves", "histogram", "profile")),
    ],
    ids=str,
)
def test_a_sweep_is_legible_in_one_column(hub_map, options):
    assert_legible(labrig.plot(hub_map, width_mm=85, **options))


def test_comparisons_are_legible_in_one_column(hub_run, hub_map):
    assert_legible(labrig.plot(hub_run, hub_run, width_mm=85))
    assert_legible(labrig.plot(hub_map, hub_map, measure="R", width_mm=85))


def test_the_command_gives_the_size_asked_for_and_bears_a_dot_in_the_name(ring_sweep, monkeypatch, capsys):
    options = ["--width-mm", "85", "--height-mm", "60,5", "--dpi", "254", "--xlim", "-0.2:0", "--with-data"]
    done = in_process(
        monkeypatch, capsys, "plot", ring_sweep.path, "--out", "figure k=0.02", "--clean", *options
    )
    assert done.returncode == 0
    with Image.open("figure k=0.02.png") as image:
        assert image.size == approx((850, 605), abs=1)
    assert Path("figure k=0.02.csv").exists() and Path("figure k=0.02.png.caption.txt").exists()


def test_every_setting_is_an_option_and_stands_in_the_manual(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "200")
    usage = in_process(monkeypatch, capsys, "plot", "--help").stdout
    manual = (Path(__file__).parents[3] / "docs" / "figures.md").read_text("utf-8")
    assert all(flag_of(name) in usage and f"`{flag_of(name)}" in manual for name in SETTINGS)


@pytest.mark.parametrize("bars", ["sd", "se", "range"])
def test_error_bars_are_scipys(ring_sweep, bars):
    values = np.random.default_rng(1).normal(10, 2, (4, 4))
    values[0, 1] = np.nan
    figure = labrig.plot(ring_sweep, measure=values, error_bars=bars)
    assert isinstance(figure, Figure)
    axes, values = figure.axes[0], values[ASCENDING]
    mean = np.nanmean(values, axis=1)
    half = np.nanstd(values, axis=1, ddof=1) if bars == "sd" else stats.sem(values, axis=1, nan_policy="omit")
    ends = (
        (np.nanmin(values, axis=1), np.nanmax(values, axis=1))
        if bars == "range"
        else (mean - half, mean + half)
    )
    assert axes.lines[0].get_ydata() == approx(mean)
    assert np.array(axes.collections[0].get_segments())[..., 1] == approx(np.transpose(ends))
    low, high = axes.get_ylim()
    assert 0 < low < np.min(ends) and np.max(ends) < high < low + 1.2 * np.ptp(ends)


def test_a_point_says_how_many_trials_it_rests_on(gappy):
    figure = labrig.plot(gappy)
    assert "1 to 4 of 4 trials per point" in footer(figure)
    assert {text.xy[0]: text.get_text() for text in figure.axes[0].texts} == {-0.1: "3", -0.05: "1"}


def test_a_clean_figure_loses_nothing(gappy):
    figure = labrig.plot(gappy, clean=True, out="a.pdf")
    assert not figure.texts and not figure.findobj(lambda artist: artist.get_gid() in MARKS)
    caption = Path("a.pdf.caption.txt").read_text("utf-8")
    for fact in (gappy.title, "SIMULATED", "DOUBTFUL: 4 of 16"):
        assert fact in caption
    assert "At k = -0.1: 3 of 4 trials have a value; they end in different states." in caption
    assert "At k = -0.05: 1 of 4 trials have a value; 3 not run." in caption
    assert "At k = 3: 4 of 4 trials have a value; 4 doubtful (unstable" in caption and "×" not in caption
    figure.savefig("b k=0.5")
    assert Path("b k=0.5.png.caption.txt").read_text("utf-8") == caption
    Path("c.svg.caption.txt").write_text("mine")
    with pytest.raises(labrig.InputError, match="never overwrites"):
        labrig.plot(gappy, clean=True, out="c.svg")
    assert not Path("c.svg").exists()


def test_labels_and_limits_reach_the_panels_of_the_same_quantity(hub_run):
    rename = {"node": "узел", "rate over 20 spikes (Hz)": "частота"}
    figure = labrig.plot(hub_run, xlabel="время $t$", ylabel="U", ylim="-3:", rename=rename, title="Рис. 1")
    assert [axes.get_ylabel() for axes in figure.axes] == ["U", "U", "U", "узел", "частота"]
    assert [axes.get_ylim()[0] == -3 for axes in figure.axes] == [True] * 3 + [False] * 2
    assert figure.axes[3].get_xlabel() == "время $t$" and not figure.axes[3].xaxis.label.get_parse_math()
    assert figure.get_suptitle() == "Рис. 1" and not figure.warnings


def test_a_letter_is_taken_from_another_font_or_is_reported(ring_sweep):
    def drawn(text):
        figure, picture = labrig.plot(ring_sweep, xlabel=text, dpi=50), io.BytesIO()
        figure.savefig(picture, format="raw")
        return picture.getvalue(), figure.warnings

    # DejaVu Sans lacks these two letters, and the STIX fonts that come with matplotlib have them.
    (first, warnings), (second, _) = drawn("\U0001d49c"), drawn("\U0001d49e")
    assert first != second and not warnings
    assert "\U00016fe1" in drawn("\U00016fe1")[1][0]  # an iteration mark of the Nüshu script


def test_the_colour_scale_is_the_users_in_all_panels(hub_map):
    figure = labrig.plot(
        hub_map, colour_limits=(100, 210), colour_map="Magma", log_colours=True, colour_label="f"
    )
    for mesh in (axes.collections[0] for axes in figure.axes[:3]):
        assert (mesh.get_clim(), mesh.cmap.name, type(mesh.norm)) == ((100, 210), "magma", LogNorm)
    assert figure.axes[3].get_ylabel() == "f" and figure.colour_bars[-1].extend == "both"
    assert_legible(figure)


def test_traces_in_volts_are_what_the_converter_saw():
    scales = [{"volts_per_unit": 2.0, "ai_offset_v": 0.5}, {"volts_per_unit": 0.5, "ai_polarity": -1}]
    built = [{"volts_per_unit": 2.0, "offset_v": 0.5}, {"volts_per_unit": -0.5}]
    file = experiment(2, "20 tu", generator={"a": 0.7})
    run = labrig.run(file, toml(backend="sim", channel=scales, sim={"generator": built}), fast=True)
    volts = run.u * [2, -0.5] + [0.5, 0]
    axes = labrig.plot(run, kind="traces", volts=True, start=0).axes[0]
    assert np.transpose([line.get_ydata()[::2] for line in axes.lines]) == approx(volts)
    assert axes.get_ylabel() == "u (V)"
    axes = labrig.plot(run, kind="traces", volts=True, stacked=True, start=0).axes[0]
    first, second, bar = (line.get_ydata() for line in axes.lines)
    assert first.min() > second.max() and [np.ptp(first), np.ptp(second)] == approx(np.ptp(volts, axis=0))
    assert axes.texts[0].get_text() == f"{np.ptp(bar):g} V"


def test_a_node_keeps_a_colour_of_its_own(hub_run):
    colours = {}
    for legend in filter(None, (axes.get_legend() for axes in labrig.plot(hub_run).axes)):
        for text, line in zip(legend.get_texts(), legend.get_lines(), strict=True):
            colours.setdefault(text.get_text(), set()).add(to_hex(line.get_color()))
    assert len(colours) == 11 and all(len(each) == 1 for each in colours.values())
    assert len(set().union(*colours.values())) == 11


def test_a_knob_shows_its_unit():
    links = [{"topology": "ring", "k": "g", "delay": {"mean": "tau", "sd": 0}}]
    file = experiment(params={"g": 0.1, "tau": 1}, knob={"g": {"unit": "mS"}}, coupling=links)
    axes = labrig.plot(labrig.sweep(file, axes={"g": [0, 0.1], "tau": [1, 2]})).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("tau (tu)", "g (mS)")


def test_a_style_stays_with_its_figure(ring_sweep):
    style = "# ours\nfont.size: 10  # pt\naxes.prop_cycle: cycler(color=['r', 'k'])\ntext.usetex: True\n"
    Path("journal.mplstyle").write_text(style, "utf-16")
    figure = labrig.plot(ring_sweep, style="journal")
    assert (
        figure.axes[0].xaxis.label.get_size() == 10
        and to_hex(figure.axes[0].lines[0].get_color()) == "#ff0000"
    )
    assert matplotlib.rcParams["pdf.fonttype"] == 3
    figure.savefig("a.pdf")
    assert b"/Type3" not in Path("a.pdf").read_bytes()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"widht_mm": 85}, 'Did you mean "width_mm"'),
        ({"width_mm": 3.4}, "at least 40"),
        ({"width_mm": 40, "height_mm": 20}, "does not fit"),
        ({"ylim": "0..1"}, "not two limits"),
        ({"xlim": (10, 20)}, "nothing would be left"),
        ({"error_bars": "sem"}, "error bars"),
        ({"volts": True}, "not for this figure"),
        ({"colour_map": "gray"}, "no colour scale"),
        ({"rename": "spik=x"}, "no label or legend"),
        ({"style": "no-such-style"}, "no file or matplotlib style"),
        ({"style": "bad.mplstyle"}, "line 2: axes.prop_cycle"),
        ({"measure": np.ones((4, 3))}, r"Give \(4, 4\), which is k × trial"),
    ],
)
def test_a_wrong_setting_is_explained(ring_sweep, settings, words):
    Path("bad.mplstyle").write_text("font.size: 9\naxes.prop_cycle: cycler(color=str(1))")
    with pytest.raises(labrig.InputError, match=words):
        labrig.plot(ring_sweep, **settings)
