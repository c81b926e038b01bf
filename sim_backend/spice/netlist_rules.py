"""The statements of a netlist, and the rules for which of them may reach ngspice.

A netlist can run commands, load code and write files. So ngspice never sees the user's files. It is given only
statements of the kinds that are listed here, one on each line, in plain ASCII and without comments.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from labrig.errors import InputError
from labrig.text import plain

# The first letters of ordinary parts. A (XSPICE) and N (Verilog-A) are missing, because those run outside code.
_PARTS = "bcdefghijklmopqrstuvwxyz"
_DEFINITIONS = {
    *(".subckt", ".ends", ".model", ".param", ".func", ".global", ".ic", ".nodeset", ".temp"),
    *(".if", ".elseif", ".else", ".endif"),
}
_OPTION_KEYWORDS = {".options", ".option", ".opt"}
# labrig runs its own analysis, so these statements of a test bench are left out.
_ANALYSES = {
    *(".tran", ".op", ".ac", ".dc", ".noise", ".tf", ".pz", ".sens", ".disto", ".four"),
    *(".print", ".plot", ".save", ".probe", ".meas", ".measure", ".width", ".title", ".backanno"),
}
# Other types of model belong to XSPICE, Verilog-A or CIDER, which can run code or write files.
_MODEL_TYPES = {
    *("r", "res", "c", "l", "sw", "csw", "urc", "ltra", "txl", "cpl", "d", "npn", "pnp"),
    *("njf", "pjf", "nmos", "pmos", "vdmos", "vdmosn", "vdmosp", "nmf", "pmf", "nhfet", "phfet"),
}
# ngspice takes any other option as a variable of its command language, and some of those name files.
_OPTIONS = {
    *(
        "reltol",
        "abstol",
        "vntol",
        "chgtol",
        "trtol",
        "pivrel",
        "pivtol",
        "gmin",
        "rshunt",
        "cshunt",
        "rseries",
    ),
    *("method", "maxord", "xmu", "itl1", "itl2", "itl3", "itl4", "itl5", "gminsteps", "srcsteps", "noopiter"),
    *("temp", "tnom", "scale", "defl", "defw", "defad", "defas", "seed", "noacct", "nomod", "nopage"),
}
_COMMAND = re.compile(r"\s*(\*#(?![#*\s]*$)|\*ng_script|\.control|\.endc|\.exec)", re.IGNORECASE)
_END_COMMENT = re.compile(r";|//|(?<![^\s,])\$")
# Backquotes run a shell, a backslash joins lines, and double quotes name files.
_FOREIGN_SIGN = re.compile(r'[^ -~]|[`\\"]')
_PASTED_SIGNS = str.maketrans({"µ": "u", "μ": "u", "−": "-"})
_QUOTED_LENGTH = 80


@dataclass(frozen=True)
class Statement:
    """One statement, with its continuation lines joined and its comments removed."""

    path: Path
    line: int
    text: str

    @property
    def words(self) -> list[str]:
        """Its names and numbers, in lower case."""
        return re.findall(r"[^\s(),=]+", self.text.lower())

    @property
    def keyword(self) -> str:
        return re.split(r"[\s(]", self.text.lower(), maxsplit=1)[0]

    def refusal(self, reason: str) -> InputError:
        shown = plain(self.text[:_QUOTED_LENGTH])
        return InputError(f'{self.path}, line {self.line}: "{shown}" is refused. {reason}')


def statements(text: str, path: Path, titled: bool) -> Iterator[Statement]:
    """Split a file into statements. Commands are refused wherever they stand, even in a part that is not used.

    In a `titled` file, the first line is a title, unless it begins with a dot.
    """
    first_line = 0
    pieces: list[str] = []
    for number, line in enumerate(text.splitlines(), 1):
        if _COMMAND.match(line):
            raise Statement(path, number, line.strip()).refusal(
                "Such a line can run commands on this computer. Remove it, and any .control block as a whole."
            )
        line = _END_COMMENT.split(line, maxsplit=1)[0].strip()
        if not line or line.startswith("*") or (titled and number == 1 and not line.startswith(".")):
            continue
        if line.startswith("+") and pieces:
            pieces.append(line[1:])
            continue
        if pieces:
            yield Statement(path, first_line, " ".join(pieces))
        first_line, pieces = number, [line]
    if pieces:
        yield Statement(path, first_line, " ".join(pieces))


def _objection(statement: Statement) -> str | None:
    keyword, words = statement.keyword, statement.words
    if sign := _FOREIGN_SIGN.search(statement.text):
        return f"The sign {sign[0]!a} may stand only in a comment. Remove it."
    if keyword in _OPTION_KEYWORDS:
        options = re.sub(r"\s*=\s*[\w.+-]+", " ", statement.text.lower()).split()[1:]
        unknown = [option for option in options if option not in _OPTIONS]
        return f"labrig passes on only the solver's own options. Remove {unknown[0]}." if unknown else None
    if keyword == ".model" and (len(words) < 3 or words[2] not in _MODEL_TYPES):
        return f"Only these types of model are known to run no code: {', '.join(sorted(_MODEL_TYPES))}."
    if keyword.startswith(("a", "n")):
        return (
            "An XSPICE or Verilog-A part can load code and open files. Describe it with a B source instead."
        )
    if keyword.startswith(("v", "i")) and {"external", "file"} & {*words[3:]}:
        return "A source cannot take its values from a file or another program. Write them into the netlist."
    if keyword not in _DEFINITIONS and not keyword.startswith(tuple(_PARTS)):
        return "labrig passes on only parts, subcircuits, models and parameters. Remove it."
    return None


def admitted(statement: Statement) -> Statement | None:
    """Return the statement as ngspice will get it, or None if it is left out. Raise InputError if it is refused."""
    if statement.keyword in _ANALYSES:
        return None
    clean = Statement(
        statement.path, statement.line, " ".join(statement.text.translate(_PASTED_SIGNS).split())
    )
    if reason := _objection(clean):
        raise clean.refusal(reason)
    return clean
