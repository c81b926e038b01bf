"""Lanes: one number for each trial of a batch, held in a SIMD vector.

Every operation is exact IEEE arithmetic, and nothing fuses unless `fma` says so. That is why a trial
gives the same bits alone as in a batch.
"""

import itertools
import operator
from collections.abc import Callable
from typing import Annotated, Any, cast

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from .numba_internals import Conversion, cgutils

Lanes = Annotated[float, "lanes"]
Bits = Annotated[int, "bits"]  # Each lane has 64 unsigned bits.
Mask = bool  # Each lane has one truth value, which comes from a comparison.

_ELEMENTS = {"lanes": ir.DoubleType(), "bits": ir.IntType(64), "mask": ir.IntType(1)}
_SCALARS = {"lanes": types.float64, "bits": types.uint64, "mask": types.boolean}
_PLAIN = {"bool": types.boolean, "float": types.float64}


class Vector(types.Type):  # type: ignore[misc]
    """This is the numba type behind Lanes, Bits and Mask. A plain number widens to one where they meet."""

    def __init__(self, kind: str, width: int) -> None:
        self.kind, self.width = kind, width
        super().__init__(f"{kind}{width}")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(_ELEMENTS[self.kind], self.width)

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Number | types.Boolean) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if self.can_convert_from(context, other) else None


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


@lower_cast(types.Boolean, Vector)  # type: ignore[untyped-decorator]
@lower_cast(types.Number, Vector)  # type: ignore[untyped-decorator]
def _widen(context: Any, builder: Any, source: Any, target: Vector, value: Any) -> Any:
    return splat(builder, context.cast(builder, value, source, _SCALARS[target.kind]), target.width)


class Traced:
    """It stands for Lanes in code that is built without numba. Each operation on one emits its instruction."""

    def __init__(self, builder: Any, llvm: Any, kind: str = "lanes") -> None:
        self.builder, self.llvm, self.kind = builder, llvm, kind


# For each function, these are its forms: the arguments' kinds, the result's kind, and what builds the instruction.
_FORMS: dict[Any, list[tuple[list[str], str, Callable[..., Any]]]] = {}


def _trace(function: Any, *arguments: Any) -> Any:
    """Emit the form of `function` that suits the arguments, of which at least one is Traced."""
    traced = [each for each in arguments if isinstance(each, Traced)]
    for kinds, result, build in _FORMS[function] if traced else ():
        pairs = list(zip(arguments, kinds, strict=True))
        if all(getattr(given, "kind", kind) == kind for given, kind in pairs):
            builder, width = traced[0].builder, traced[0].llvm.type.count
            values = [getattr(given, "llvm", None) or constant(given, kind, width) for given, kind in pairs]
            return Traced(builder, build(builder, *values), result)
    raise TypeError(f"{function.__name__} exists only in compiled code")


def constant(value: float, kind: str, width: int) -> Any:
    return ir.VectorType(_ELEMENTS[kind], width)([float(value) if kind == "lanes" else value] * width)


def splat(builder: Any, scalar: Any, width: int) -> Any:
    """Emit a vector that has `scalar` in every lane."""
    blank = ir.Constant(ir.VectorType(scalar.type, width), ir.Undefined)
    first = builder.insert_element(blank, scalar, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, width)(None))


def where(mask: Mask, chosen: Lanes, otherwise: Lanes) -> Lanes:
    return cast(Lanes, _trace(where, mask, chosen, otherwise))


def anywhere(mask: Mask) -> bool:
    return cast(bool, _trace(anywhere, mask))


def fma(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    """Return a * b + c, in one instruction where the processor has it."""
    return cast(Lanes, _trace(fma, a, b, c))


def minimum(a: Lanes, b: Lanes) -> Lanes:
    """Return the smaller value. Like `maximum` and `clamp`, it keeps a NaN in its first argument."""
    return cast(Lanes, _trace(minimum, a, b))


def maximum(a: Lanes, b: Lanes) -> Lanes:
    return cast(Lanes, _trace(maximum, a, b))


def clamp(value: Lanes, low: Lanes, high: Lanes) -> Lanes:
    return cast(Lanes, _trace(clamp, value, low, high))


def floor(value: Lanes) -> Lanes:
    return cast(Lanes, _trace(floor, value))


def sqrt(value: Lanes) -> Lanes:
    return cast(Lanes, _trace(sqrt, value))


def addend(offset: Lanes) -> Lanes:
    """Return `offset`, with 0 turned into -0. Only adding -0 changes no number, so only that is compiled away."""
    return cast(Lanes, _trace(addend, offset))


def first_lane(value: Lanes) -> float:
    return cast(float, _trace(first_lane, value))


def bits_of(value: Lanes) -> Bits:
    return cast(Bits, _trace(bits_of, value))


def from_bits(bits: Bits) -> Lanes:
    return cast(Lanes, _trace(from_bits, bits))


def _llvm(name: str) -> Callable[..., Any]:
    def call(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        suffix = f"v{kind.count}f64" if isinstance(kind, ir.VectorType) else "f64"
        signature = ir.FunctionType(kind, [kind] * len(values))
        function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
        return builder.call(function, values)

    return call


def _pick(relation: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(relation, b, a), b, a)


def _compare(relation: str) -> Callable[..., Any]:
    method = ir.IRBuilder.fcmp_unordered if relation == "!=" else ir.IRBuilder.fcmp_ordered
    return lambda builder, a, b: method(builder, relation, a, b)


def _reinterpret(kind: str) -> Callable[..., Any]:
    return lambda builder, value: builder.bitcast(value, ir.VectorType(_ELEMENTS[kind], value.type.count))


def _any(builder: Any, mask: Any) -> Any:
    if not isinstance(mask.type, ir.VectorType):
        return mask
    packed = builder.bitcast(mask, ir.IntType(mask.type.count))
    return builder.icmp_unsigned("!=", packed, packed.type(0))


def _numba_type(kind: str, widths: list[int]) -> Any:
    """Return the type of an argument or a result. It is a scalar in a call that has no vector."""
    if kind in _PLAIN:
        return _PLAIN[kind]
    return Vector(kind, widths[0]) if widths else _SCALARS[kind]


def _define(function: Any, forms: dict[str, Callable[..., Any]]) -> None:
    """Teach numba a function. A form reads "argument kinds > result kind" and builds the instruction."""
    parsed = _FORMS[function] = [
        (form.split()[:-2], form.split()[-1], build) for form, build in forms.items()
    ]
    arity = len(parsed[0][0])
    ours = function.__module__ == __name__  # Python's own operators already work on plain numbers.

    def match(arguments: tuple[Any, ...]) -> Any:
        widths = [argument.width for argument in arguments if isinstance(argument, Vector)]
        plain = types.Number | types.Boolean
        for kinds, result, build in parsed if widths or ours else ():
            pairs = zip(arguments, kinds, strict=True)
            if all(isinstance(given, plain) or getattr(given, "kind", None) == kind for given, kind in pairs):
                *wanted, returned = [_numba_type(kind, widths) for kind in (*kinds, result)]
                return returned(*wanted), build
        return None, None

    # numba reads the number of arguments from the typer's own signature.
    typers = [lambda a: match((a,))[0], lambda a, b: match((a, b))[0], lambda a, b, c: match((a, b, c))[0]]
    type_callable(function)(lambda context: typers[arity - 1])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return match(signature.args)[1](builder, *values)

    lower_builtin(function, *itertools.repeat(types.Any if ours else Vector, arity))(lower)


def traced(function: Callable[[Lanes], Lanes]) -> Callable[[Lanes], Lanes]:
    """Mark plain arithmetic, with no branch, so that it serves both numba's code and routines."""
    emit: Any = function
    _define(function, {"lanes > lanes": lambda builder, x: emit(Traced(builder, x)).llvm})
    return function


def _define_operator(name: str, forms: dict[str, Callable[..., Any]]) -> None:
    function = getattr(operator, f"__{name}__")
    _define(function, forms)
    setattr(Traced, f"__{name}__", lambda *operands: _trace(function, *operands))
    setattr(Traced, f"__r{name}__", lambda right, left: _trace(function, left, right))


_B = ir.IRBuilder
for _name, _forms in {
    "add": {"lanes lanes > lanes": _B.fadd, "bits bits > bits": _B.add},
    "sub": {"lanes lanes > lanes": _B.fsub},
    "mul": {"lanes lanes > lanes": _B.fmul},
    "truediv": {"lanes lanes > lanes": _B.fdiv},
    "and": {"bits bits > bits": _B.and_, "mask mask > mask": _B.and_},
    "or": {"bits bits > bits": _B.or_, "mask mask > mask": _B.or_},
    "xor": {"bits bits > bits": _B.xor},
    "lshift": {"bits bits > bits": _B.shl},
    "rshift": {"bits bits > bits": _B.lshr},
}.items():
    _define_operator(_name, _forms)
    _define(getattr(operator, f"i{_name}"), _forms)
for _name, _relation in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define_operator(_name, {"lanes lanes > mask": _compare(_relation)})
_define_operator("neg", {"lanes > lanes": _B.fneg})
_define_operator("abs", {"lanes > lanes": _llvm("fabs")})
_define(abs, {"lanes > lanes": _llvm("fabs")})
_define(addend, {"lanes > lanes": lambda b, x: b.fneg(b.fsub(x.type(None), x))})
_define(floor, {"lanes > lanes": _llvm("floor")})
_define(sqrt, {"lanes > lanes": _llvm("sqrt")})
_define(fma, {"lanes lanes lanes > lanes": _llvm("fmuladd")})
_define(minimum, {"lanes lanes > lanes": _pick("<")})
_define(maximum, {"lanes lanes > lanes": _pick(">")})
_define(
    clamp, {"lanes lanes lanes > lanes": lambda b, x, low, high: _pick("<")(b, _pick(">")(b, x, low), high)}
)
_define(where, {"mask lanes lanes > lanes": _B.select})
_define(anywhere, {"mask > bool": _any})
_define(first_lane, {"lanes > float": lambda b, value: b.extract_element(value, cgutils.int32_t(0))})
_define(bits_of, {"lanes > bits": _reinterpret("bits")})
_define(from_bits, {"bits > lanes": _reinterpret("lanes")})
