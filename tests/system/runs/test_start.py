"""start.py with the real pip, on a tiny project that needs no network."""

import ast
import os
import shutil
import socket
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
sys.path.append(str(ROOT))

from starter import environment, pythons  # noqa: E402
from starter.failures import SetupError, Unsuited, diagnose  # noqa: E402

BACKEND = """
import shutil
def build_editable(folder, *_, **__):
    return shutil.os.path.basename(shutil.copy("labrig-1-py3-none-any.whl", folder))
build_wheel = build_editable
"""


def wheel(folder, name, requires="", files=()):
    with zipfile.ZipFile(folder / f"{name}-1-py3-none-any.whl", "w") as archive:
        about = f"{name}-1.dist-info"
        archive.writestr(f"{about}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n{requires}")
        archive.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        archive.writestr(f"{about}/RECORD", "")
        for path, text in dict(files).items():
            archive.writestr(path, text)


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Its labrig repeats its arguments, and needs a package "heavy" that so far has only a source archive."""
    root = tmp_path / "моя папка"
    shutil.copytree(ROOT / "starter", root / "starter")
    shutil.copy(ROOT / "start.py", root)
    (root / "backend.py").write_text(BACKEND)
    (root / "pyproject.toml").write_text(
        '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
    )
    wheel(
        root, "labrig", "Requires-Dist: heavy\n", {"labrig.py": "import sys; print(*sys.argv[1:]); exit(7)"}
    )
    (tmp_path / "heavy-1.tar.gz").write_text("Building this would fail in another way.")
    for name in [name for name in os.environ if name.startswith("PIP_")]:
        monkeypatch.delenv(name)
    for name, value in {"CONFIG_FILE": os.devnull, "NO_INDEX": "1", "FIND_LINKS": tmp_path.as_uri()}.items():
        monkeypatch.setenv(f"PIP_{name}", value)
    return root


def start(project, *arguments):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([sys.executable, project / "start.py", *arguments], encoding="utf-8", **pipes)


def test_the_missing_wheel_and_the_python_to_get_are_named_and_the_next_python_is_tried(project, monkeypatch):
    this = next(pythons.candidates())
    others = [this._replace(version=(3, 9)), this._replace(is_64_bit=False), this, this._replace(path="twin")]
    monkeypatch.setattr(environment, "candidates", lambda: others)
    with pytest.raises(SetupError) as raised:
        environment.Environment(project).prepare()
    old, narrow, this, advice = str(raised.value).splitlines()
    assert ("too old" in old, "32-bit" in narrow, this.endswith("(wheel) of heavy.")) == (True, True, True)
    assert "Install Python 3.14" in advice


def test_two_starts_at_once_set_up_once_and_a_later_one_not_at_all(project):
    wheel(project.parent, "heavy")
    both = [start(project), start(project, "scope", "two words")]
    outputs, errors = zip(*(each.communicate() for each in both), strict=True)
    assert (outputs, [each.returncode for each in both]) == (("run\n", "scope two words\n"), [7, 7]), errors
    assert "".join(errors).count(f"Setting labrig up in {project}") == 1
    assert start(project, "list").communicate() == ("list\n", "")


def test_an_index_that_does_not_answer_is_not_taken_for_a_missing_wheel(project, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.delenv("PIP_NO_INDEX")
        monkeypatch.setenv("PIP_INDEX_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}/")
        monkeypatch.setenv("PIP_RETRIES", "1")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        process = start(project)
        errors = process.communicate()[1]
    assert (process.returncode, "Check the network" in errors, "wheel" in errors) == (1, True, False)


@pytest.mark.parametrize(
    ("said", "advice"),
    [
        (
            "ERROR: Could not install packages due to an OSError: [Errno 28] No space left on device",
            "disk space",
        ),
        ("OSError: [WinError 112] Недостаточно места на диске", "disk space"),
        ("Error: [Errno 13] Permission denied: '/opt/labrig/.venv'", "no right"),
        ("Error: [WinError 5] Отказано в доступе: 'C:\\\\Program Files\\\\labrig\\\\.venv'", "no right"),
        ("OSError: [WinError 32] The process cannot access the file", "in use"),
        ("HINT: This system does not have Windows Long Path support enabled.", "too long"),
        ("ERROR: No matching distribution found for setuptools>=77", "network"),
        ("pip._vendor.urllib3.exceptions.ReadTimeoutError: Read timed out.", "network"),
        (
            "WARNING: No cache: [Errno 13]\nERROR: No matching distribution found for h5py>=3.11",
            "wheel) of h5py",
        ),
        (
            "WARNING: Retrying (Retry(total=4, ...\nERROR: No matching distribution found for numba<1",
            "of numba",
        ),
        ("have no matching distributions available for your environment:\n    llvmlite\n", "of llvmlite"),
        ("python: No module named ensurepip", "python3-venv"),
        ("Something new", "Something new\n\nSetting up failed"),
    ],
)
def test_failures_are_told_apart(said, advice):
    error = diagnose(said, Path("labrig"))
    assert advice in str(error)
    assert isinstance(error, Unsuited) == (" of " in f" {advice}" or "venv" in advice)


def test_an_old_python_can_read_the_starter():
    for path in (ROOT / "start.py", *ROOT.glob("starter/*.py")):
        assert ast.parse(path.read_text("utf-8"), feature_version=(3, 8)).body


@pytest.mark.skipif(sys.platform != "win32", reason="is about Windows")
@pytest.mark.parametrize(
    ("lacking", "words"),
    [("nothing", "stopped with an error"), ("Python", "Install Python 3.14"), ("the rest", "Extract All")],
)
def test_a_first_double_click_that_fails_says_why_and_waits_for_a_key(project, monkeypatch, lacking, words):
    documents = f"def user_documents_dir(): return {str(project.parent)!a}"
    wheel(project.parent, "heavy", files={"platformdirs.py": documents})
    if lacking == "Python":
        monkeypatch.setenv("PATH", os.environ["SYSTEMROOT"] + r"\system32")
        for name in ("LOCALAPPDATA", "PROGRAMFILES", "PROGRAMDATA", "USERPROFILE"):
            monkeypatch.setenv(name, str(project))
    elif lacking == "the rest":
        shutil.rmtree(project / "starter")
    launcher, said = shutil.copy(ROOT / "Start scope.bat", project), ""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([launcher], encoding="utf-8", errors="replace", **pipes) as clicked:
        while words not in said and (line := clicked.stdout.readline()):
            said += line
        assert words in said
        with pytest.raises(subprocess.TimeoutExpired):
            clicked.wait(1)
        clicked.communicate("\n")
    opened = "\nscope\n" in said and (project.parent / "labrig data").is_dir()
    assert (clicked.returncode, opened) == (1, lacking == "nothing")


def test_the_launcher_has_windows_line_ends_and_names_the_same_python():
    text = (ROOT / "Start scope.bat").read_bytes().decode("ascii")
    assert text.count("\n") == text.count("\r\n")
    assert f"Install Python {pythons.dotted(pythons.PROVEN)} " in text
