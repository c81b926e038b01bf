"""The loop's process."""

import gc
import os

from ..system import take_parents_pipes, watch_parent
from .launch import loading


def main() -> None:
    parent_lives = watch_parent()
    with loading():
        from .messages import Pipe
        from .serving import Child

        gc.freeze()  # Otherwise a garbage collection could delay the turn of a knob.
    pipe = Pipe(*take_parents_pipes())
    order = next(pipe.messages(), None)
    if order:
        Child(pipe, order, parent_lives).run()
    os._exit(0)  # The listener still blocks on its pipe, and nothing is left to clean up.


if __name__ == "__main__":
    main()
