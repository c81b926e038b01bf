import subprocess
import sys
from xml.etree import ElementTree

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


def test_users_text_stays_text(tmp_path):
    names = [r"$\nonsense{$", "_нейрон <b>", "神経"]
    source = tmp_path / "$x^$.csv"
    source.write_text("\n".join([",".join(names), *(f"{row},1,2" for row in range(9))]), "utf-8")
    plot(source, out=tmp_path / "text.svg", kind="traces", sample_rate="1kHz")
    texts = {text.strip() for text in ElementTree.parse(tmp_path / "text.svg").getroot().itertext()}
    assert {*names, source.name} <= texts
