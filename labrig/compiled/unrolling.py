"""Unrolling longer loops than LLVM would. Its own limit is an option of the whole process, and so is left alone."""

import re
from typing import Any

from llvmlite import binding

_MOST_INSTRUCTIONS = 4000  # This bounds one unrolled loop, and so the time that LLVM takes over it.
_MARK = 10**9  # No other metadata has this number.
_COUNTED_LOOP_END = re.compile(r"(\S+) = icmp eq i64 \S+, (\d+)\n +br i1 \1, label \S+, label %(\S+)$", re.M)


def _marked(assembly: str) -> str:
    """Return the assembly with a request for full unrolling on each loop that is short enough."""

    def end_of_loop(end: re.Match[str]) -> str:
        function = assembly.rfind("\ndefine ", 0, end.start())
        head = assembly.rfind(f"\n{end[3]}:", function, end.start())
        is_short = head >= 0 and int(end[2]) * assembly.count("\n", head, end.end()) <= _MOST_INSTRUCTIONS
        return f"{end[0]}, !llvm.loop !{_MARK}" if is_short else end[0]

    marks = f'!{_MARK} = distinct !{{!{_MARK}, !{{!"llvm.loop.unroll.full"}}}}'
    return f"{_COUNTED_LOOP_END.sub(end_of_loop, assembly)}\n{marks}"


def unrolled(module: Any, builder: Any) -> Any:
    """Return the module with its short counted loops unrolled. A loop that is not recognised stays a loop."""
    module, passes = binding.parse_assembly(_marked(str(module))), binding.create_new_module_pass_manager()
    passes.add_loop_unroll_pass()
    passes.run(module, builder)
    # LLVM would print a warning for each mark that it had not followed.
    return binding.parse_assembly(str(module).replace("llvm.loop.unroll.full", "labrig.loop"))
