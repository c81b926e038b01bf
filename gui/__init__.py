"""The live scope. It shows and drives what labrig.control runs, and holds no logic of its own."""

from .startup import open_scope

__all__ = ["open_scope"]
