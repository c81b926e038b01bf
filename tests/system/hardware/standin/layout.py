"""The structures of state.h, as ctypes has them. An enum's member is set by its word: "each in turn"."""

import ctypes
import re
from pathlib import Path

_HEADER = Path(__file__).with_name("state.h").read_text("utf-8")
_WORDS = {
    name: words.lower().replace("_", " ").split(", ")
    for words, name in re.findall(r"typedef enum \{ (.*?) \} (\w+);", _HEADER)
}


class _Structure(ctypes.Structure):
    __slots__ = ()

    def __setattr__(self, key, value):
        if isinstance(value, str):
            value = (
                self.choices[key].index(value.replace("-", " ")) if key in self.choices else value.encode()
            )
        super().__setattr__(key, value)

    def set(self, **values):
        for key, value in values.items():
            setattr(self, key, value)
        return self


def _structures():
    kinds = {"char": ctypes.c_char, "int64_t": ctypes.c_int64, "double": ctypes.c_double}
    kinds |= dict.fromkeys(["int", *_WORDS], ctypes.c_int)
    for body, name in re.findall(r"typedef struct \{(.*?)\} (\w+);", _HEADER, re.DOTALL):
        members = re.findall(r"^ +(\w+) (\w+)(?:\[(\d+)\])?;", body, re.MULTILINE)
        fields = [(key, kinds[kind] * int(count) if count else kinds[kind]) for kind, key, count in members]
        choices = {key: _WORDS[kind] for kind, key, _ in members if kind in _WORDS}
        kinds[name] = type(name, (_Structure,), {"_fields_": fields, "choices": choices, "__slots__": ()})
    return kinds


State = _structures()["State"]
