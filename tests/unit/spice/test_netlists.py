"""What reaches ngspice of a user's netlist, and what is refused."""

import pytest

from labrig.config.sources import read_rig
from labrig.errors import InputError
from labrig.sim_backend.spice.netlist import read_netlist
from labrig.sim_backend.spice.schema import ready_circuits

FILTER = ".subckt generator u in r=1k\nR1 in u {r}\nC1 u 0 100n\n.ends\n"
UNSAFE = {
    "control block": ".control\necho hello\n.endc",
    "capitals and indentation": " \t.CoNtRoL\necho hello\n.endc",
    "longer keyword": ".controls\necho hello",
    "command in a comment": "*#echo hello",
    "indented command": "\t *# echo hello",
    "script marker": "*ng_script",
    "split keyword": ".con\n+trol",
    "continued blank line": "\n+ .control",
    "after a carriage return": "* remark\r.control",
    "after a form feed": "R9 a 0 1\f.control",
    "look-alike letter": ".ſubckt other a b",
    "backquote": ".param x=`echo 1`",
    "joined by backslashes": "R9 a 0 1 \\\\",
    "Verilog-A code": ".pre_osdi model.osdi",
    "Verilog-A part": "N1 a 0 compiled",
    "XSPICE part": "A1 [a] [b] outside",
    "XSPICE model": ".model outside d_process(process_file=program)",
    "continued model": ".model outside\n* remark\n+ filesource(file=values)",
    "CIDER model": ".model outside numd",
    "option that names a file": ".options reltol=1e-3\n+ rawfile=results",
    "source from a file": "V9 a 0 pwl file=values",
    "external source": "V9 a 0 external",
    "in a section that is not used": ".lib other\n.control\n.endc\n.endl",
    "after the end": ".end\n.control\n.endc",
}


@pytest.mark.parametrize("lines", UNSAFE.values(), ids=UNSAFE)
@pytest.mark.parametrize("including", ["", ".include parts.inc", '.INC "parts.inc"', ".lib parts.inc"])
def test_what_could_run_commands_is_refused_wherever_it_stands(save, lines, including):
    holder = "parts.inc" if including else "main.cir"
    save(f"* parts\n{lines}\n", "parts.inc")
    with pytest.raises(InputError, match=rf"{holder}, line \d+: .* is refused"):
        read_netlist(save(f"* title\n{including or lines}\n{FILTER}", "main.cir"))


@pytest.mark.parametrize("title", [".control", "*#echo hello", "*ng_script"])
def test_the_title_line_is_no_hiding_place(save, title):
    with pytest.raises(InputError, match="line 1"):
        read_netlist(save(f"{title}\n{FILTER}", "main.cir"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_every_encoding_reads_alike_and_is_checked_alike(save, encoding):
    text = "A filter, 100 µs\r\n*########\r\n" + FILTER.replace("100n", "0.1µ ; café").replace("\n", "\r\n")
    assert read_netlist(save(text.encode(encoding), "a.cir")).text == FILTER.replace("100n", "0.1u")
    with pytest.raises(InputError, match="is refused"):
        read_netlist(save(f"{text}.control\r\n.endc\r\n".encode(encoding), "b.cir"))


def test_includes_are_written_out_and_a_test_bench_is_left_out(save, tmp_path):
    (tmp_path / "my parts").mkdir()
    save(".lib slow\n.param c=2\n.endl\n.LIB Fast\n.param c=1\n.include more.inc\n.endl\n", "my parts/c.lib")
    save("Vcc vcc 0\n* a remark\n+ 15 $ volts\n.end\n", "my parts/more.inc")
    main = f'.lib "my parts\\c.lib" FAST\n{FILTER}.tran 1u 1m\n.print tran v(u)\n.end\nSome notes.'
    circuit = read_netlist(save(main, "main.cir"))
    assert circuit.text == f".param c=1\nVcc vcc 0 15\n{FILTER}"
    assert (circuit.pins, circuit.parameters) == (["u", "in"], ["r"])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (".include main.cir", "includes itself"),
        (".include lost.inc", "no such file"),
        (".lib main.cir typical", 'no ".lib typical"'),
        (FILTER + FILTER, "defines it too"),
        (FILTER.replace("in u", "input u"), "No part is connected to its pin in"),
    ],
)
def test_mistakes_are_named(save, text, words):
    with pytest.raises(InputError, match=words):
        read_netlist(save(text, "main.cir"))


def test_a_parameter_that_the_subcircuit_lacks_is_refused(save):
    rig = save('backend = "spice"\n[spice]\nnetlist = "diodes"\nparameters = { b = 1 }', "rig.toml")
    with pytest.raises(InputError, match=r"rig\.toml: spice: parameters, b: .* diodes\.cir has no such"):
        read_rig(rig)


def test_a_file_beside_the_rig_wins_over_a_ready_circuit(save):
    rig = save('backend = "spice"\n[spice]\nnetlist = "diodes.cir"', "rig.toml")
    assert read_rig(rig).spice.circuit.path == ready_circuits()["diodes"]
    save(FILTER, "diodes.cir")
    assert read_rig(rig).spice.circuit.text == FILTER
