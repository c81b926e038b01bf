import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

from labrig import InputError
from labrig.cli.plot import plot


def test_the_command_names_its_figure_and_passes_on_warnings(ring_sweep, tmp_path):
    (tmp_path / "ring_curves.png").write_text("mine")
    command = [sys.executable, "-m", "labrig", "plot", ring_sweep.path]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "Wrote ring_curves_2.png"
    assert "4 of 16 trials are doubtful" in done.stderr
    assert (tmp_path / "ring_curves.png").read_text() == "mine"
    assert (tmp_path / "ring_curves_2.png").read_bytes().startswith(b"\x89PNG")


def test_the_suffix_chooses_the_format_and_nothing_is_overwritten(hub_run, tmp_path):
    path = tmp_path / "figure.PDF"
    plot(hub_run.path, out=path, kind="spacetime")
    written = path.read_bytes()
    assert written.startswith(b"%PDF")
    with pytest.raises(InputError, match="never overwrites"):
        plot(hub_run.path, out=path)
    with pytest.raises(InputError, match=r"\.png, \.pdf, \.svg"):
        plot(hub_run.path, out=tmp_path / "figure.doc")
    assert [*tmp_path.iterdir()] == [path]
    assert path.read_bytes() == written


def test_a_figure_comes_with_its_data_or_not_at_all(hub_run, ring_sweep, tmp_path):
    def table(name):
        return np.genfromtxt(tmp_path / name, delimiter=",", skip_header=1, encoding="utf-8-sig")

    plot(hub_run.path, out=tmp_path / "a.svg", kind="traces", start="0.6 s", stop="0.61 s", with_data=True)
    u = hub_run.read("u", hub_run.rows_between(0.6, 0.61))
    assert np.array_equal(table("a.csv")[:, 1:12].astype(np.float32), u)
    plot(hub_run.path, out=tmp_path / "b.svg", kind="Network", with_data=True)
    assert (tmp_path / "b.csv").read_text("utf-8-sig").startswith("source,target,k")
    plot(ring_sweep.path, out=tmp_path / "c.svg", with_data=True)
    assert len((tmp_path / "c.csv").read_text("utf-8-sig").splitlines()) == 1 + 16
    with pytest.raises(InputError, match=r"a\.csv exists"):
        plot(ring_sweep.path, out=tmp_path / "a.pdf", with_data=True)
    assert not (tmp_path / "a.pdf").exists()


def test_users_text_stays_text(tmp_path):
    names = [r"$\nonsense{$", "_нейрон <b>", "神経"]
    source = tmp_path / "$x^$.csv"
    source.write_text("\n".join([",".join(names), *(f"{row},1,2" for row in range(9))]), "utf-8")
    plot(source, out=tmp_path / "text.svg", kind="traces", sample_rate="1kHz")
    texts = {text.strip() for text in ElementTree.parse(tmp_path / "text.svg").getroot().itertext()}
    assert {*names, source.name} <= texts
