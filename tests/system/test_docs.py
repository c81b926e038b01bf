"""The manual's examples run, and its reference is complete."""

import inspect
import re
import shlex
from pathlib import Path

import pytest
import typer.main
from support import experiment, in_process

import labrig
from labrig.analysis.measures import MEASURES
from labrig.cli import app
from labrig.config.experiment import Experiment
from labrig.config.section import _section_in
from labrig.control.prepare import read_plan
from labrig.loop.backend import backend_class
from labrig.network.links import bundles
from labrig.plugins import backend_names

ROOT = Path(__file__).parents[2]
PAGES = {path: path.read_text("utf-8") for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))}
CODE = " ".join(re.findall(r"`[^`]+`", "".join(PAGES.values()).replace("```", "`")))


def undocumented(names):
    return sorted(
        name for name in set(names) if not re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", CODE)
    )


@pytest.mark.parametrize(
    "page", ["README", "first-experiment", "equations", "protocols", "sweeps", "branches", "commands"]
)
def test_examples(page, folder, monkeypatch, capsys):
    [text] = [text for path, text in PAGES.items() if path.stem == page]
    blocks = list(re.finditer(r"```(\w+)\n(.*?)```", text, re.DOTALL))
    foretold = re.findall(r"warns of `(.+?)`", text)
    assert blocks
    for block in blocks:
        if block[1] == "toml":
            Path(re.findall(r"Save this as `(.+?)`", text[: block.start()])[-1]).write_text(block[2], "utf-8")
        elif block[1] == "python":
            exec(block[2], {})
        else:
            for line in block[2].splitlines():
                result = in_process(monkeypatch, capsys, *shlex.split(line, comments=True)[1:])
                unforeseen = "Warning" in result.stdout and not any(
                    each in result.stdout for each in foretold
                )
                assert (result.returncode, unforeseen) == (0, False), result


def test_every_command_shown_has_those_options():
    """Those that need cards or a window are run by the tests of those."""
    commands = typer.main.get_command(app).commands
    lines = re.findall(
        r"^labrig [a-z].*", "\n".join(re.findall(r"```.*?```", "".join(PAGES.values()), re.DOTALL)), re.M
    )
    assert len(lines) > 20
    for line in lines:
        name, *arguments = shlex.split(line, comments=True)[1:]
        commands[name].make_context(name, arguments)


def test_the_tables_shown_for_importing_are_read(folder):
    matrix, edges = re.findall(r"```\n(.*?)```", PAGES[ROOT / "docs/importing.md"], re.DOTALL)[1:]
    for topology, text, links in (("matrix", matrix, 4), ("links", edges, 2)):
        Path("table.csv").write_text(text, "utf-8")
        coupling = {"topology": topology, "file": "table.csv", "k": 0.1} | (
            {"directed": True} if text is edges else {}
        )
        [bundle] = bundles(read_plan(experiment(3, coupling=[coupling])))
        assert len(bundle.links) == links


def keys_of(section):
    for key, annotation in section.file_keys().items():
        yield key
        if inner := _section_in(annotation):
            yield from keys_of(inner)


def test_every_key_option_measure_and_argument_is_documented():
    schemas = [Experiment, *(backend_class(name).rig_schema for name in backend_names())]
    commands = typer.main.get_command(app).commands
    options = [
        name
        for each in commands.values()
        for option in each.params
        for name in option.secondary_opts or option.opts
        if name[0] == "-"
    ]
    verbs = (labrig.run, labrig.start, labrig.sweep, labrig.load)
    arguments = [name for verb in verbs for name in inspect.signature(verb).parameters]
    keys = [key for schema in schemas for key in keys_of(schema)]
    assert undocumented([*keys, *commands, *options, *MEASURES, *arguments]) == []


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page, text in PAGES.items()
        for link in re.findall(r"\]\((?!http)([^)#]+\.\w+)", text)
    ]
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_links_to_headings_find_them():
    def anchors(text):
        return {
            re.sub(r"[^\w -]", "", each).lower().replace(" ", "-")
            for each in re.findall(r"^#+ (.*)", text, re.M)
        }

    links = [
        (page, target, anchor)
        for page, text in PAGES.items()
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)\)", text)
    ]
    assert [
        (page.name, anchor)
        for page, target, anchor in links
        if anchor not in anchors(PAGES[(page.parent / target).resolve() if target else page])
    ] == []
