"""A strict stand-in for NI's libnidaqmx.so and nicai_utf8.dll, with FitzHugh-Nagumo generators behind its pins.

It follows NI's documents, and has never been compared with a card. The product names are labels only.
"""

import ctypes
import mmap
import os
import random
import sys
from pathlib import Path

import tomlkit

from .building import build as build
from .building import why_unbuildable as why_unbuildable
from .layout import State

SITE = Path(__file__).with_name("site")
_CALLS = ("commit", "start", "stop", "wait", "read", "write", "feed")
_PINS = 32

_X_SERIES = {"inputs": 32, "outputs": 4, "hardware_timed": 1, "max_input_hz": 1e6, "max_output_hz": 1e6}
CARDS = {
    "PXI1Slot2": {**_X_SERIES, "product": "PXIe-6363", "chassis": 1},
    "PXI1Slot3": {
        "product": "PXIe-6738",
        "outputs": 32,
        "hardware_timed": 1,
        "max_output_hz": 350e3,
        "watchdog": "analog",
        "chassis": 1,
    },
    "Dev1": {**_X_SERIES, "product": "USB-6343", "hardware_timed": 0, "max_input_hz": 500e3, "call_s": 2e-4},
}
_MODELS = {
    "fhn": {"eps": 0.1, "a": 1.05},
    "fhn-leaky": {"eps": 0.05, "gamma": 1.0, "beta": 0.2, "u": 0.2, "v": 0.1},
    "fhn-cubic": {"eps": 0.02, "a": 0.01, "I": 0.01, "u": 0.1, "v": 0.0},
}
_BENT = {"quintic": 0.004, "leak": 0.005, "pole_tu": 0.01}


class StandIn:
    """The cards and what is wired to them. All of it is shared memory: changes reach a running loop.

    The cards are PXI1Slot2 (32 in, 4 out), PXI1Slot3 (32 out, with a watchdog) and the USB card Dev1
    (32 in, 4 out, on demand only, 0.2 ms a call). `cards[name]` has the members of Card in state.h.

    Time is virtual: it passes only as the loop waits or calls, and the loop's host clock shows it. So no
    tick is late unless a test asks, in either timing mode, however busy the machine. Members of `state`:

    top_speed         virtual seconds a real second, at most (4)
    real_time         1 for the computer's own clock instead
    start_s           what starting or stopping a task takes (0.001)
    scan_skew         1: each input is sampled at its turn in the scan. 0: generators are sampled at the edge
    settling_s        a looped-back input that is scanned this long after an edge already shows that edge's
                      output. By default none does, as on the `sim` rig, unless there is skew
    reads, stalls, second_writes, breaches    counts; the last is of calls that the driver's rules forbid

    Where NI's documents are silent, state.h lists what a card might do: `state.late_read = "oldest"`.
    """

    def __init__(self, library, folder):
        self.library, self.folder = Path(library), Path(folder)
        self._loaded = ctypes.CDLL(str(library))
        self._path = self.folder / "standin.state"
        self._path.write_bytes(bytes(ctypes.sizeof(State)))
        with self._path.open("r+b") as file:
            self.state = State.from_buffer(mmap.mmap(file.fileno(), 0))
        self.state.set(now_s=1.0, top_speed=4.0, settling_s=float("inf"), start_s=1e-3, noise_seed=1)
        self.cards, self.generators, self._channels = {}, [], []
        self._random = random.Random(1)
        for name, values in CARDS.items():
            self.add_card(name, **values)

    @property
    def environment(self):
        """What a process needs to find the stand-in."""
        searched = {"LD_LIBRARY_PATH": self.library.parent, "PYTHONPATH": SITE}
        return {
            **{
                name: os.pathsep.join(filter(None, (str(folder), os.environ.get(name))))
                for name, folder in searched.items()
            },
            "STANDIN_LIBRARY": str(self.library),
            "STANDIN_STATE": str(self._path),
            "LABRIG_LOCK_DIR": str(self.folder / "locks"),
        }

    def clock_function(self):
        """The stand-in's clock, in place of `labrig.system.clock_function`."""
        if sys.platform == "win32":
            return self._loaded.standin_QueryPerformanceCounter, 10**9
        return self._loaded.standin_clock_gettime, 0

    def add_card(self, name, **values):
        card = self.state.cards[self.state.card_count]
        self.cards[name] = card.set(name=name, **{"reach_v": 10.0, "pairs_in_a_run": 8, **values})
        self.state.card_count += 1

    def pin(self, name):
        """As a generator's `ai`, `ao`, `slow_ai` and `slow_ao` hold it. None is no wire."""
        if name is None:
            return -1
        card, channel = name.split("/")
        return list(self.cards).index(card) * _PINS + int(channel[2:])

    def add_generator(self, ai, ao, slow_ai=None, slow_ao=None, model="fhn", bent=False, **hidden):
        """One generator at its model's usual start, and its channel in the rig file, which is told only the pins.

        model                                                 "fhn", "fhn-leaky" or "fhn-cubic"
        eps, a, gamma, beta, I, u, v, time_unit_s (0.001)     by default, labrig's for that model
        bent                                                  a circuit that is not its model: see _BENT
        volts_per_unit (1), offset_v (0), noise_v (0.0005)    its input pin reads offset + scale × u + noise
        input_gain (1), input_offset_v (0)                    K = gain × (output pin + offset)
        loopback (0)                                          1: a plain wire, with the output in place of u

        To miswire it afterwards: `generator.ao = -1` cuts a wire, and exchanging two `ao` swaps them.
        """
        pins = {"ai": ai, "ao": ao, "slow_ai": slow_ai, "slow_ao": slow_ao}
        values = {"time_unit_s": 1e-3, "volts_per_unit": 1.0, "input_gain": 1.0, "noise_v": 0.0005}
        values |= {"u": self._random.gauss(-1.05, 0.001), "v": self._random.gauss(-0.62, 0.001)}
        values |= _MODELS[model] | (_BENT if bent else {})
        values |= {key: self.pin(name) for key, name in pins.items()} | hidden
        generator = self.state.generators[self.state.generator_count]
        self.generators.append(generator.set(model=model, filtered_u=values["u"], **values))
        self.state.generator_count += 1
        self._channels.append({key: name for key, name in pins.items() if name})
        return self.generators[-1]

    def wire(self, count, ai="PXI1Slot2", ao="PXI1Slot3", paired=False, **hidden):
        """Generators on the first pins of two cards, or with `paired` on the first differential inputs.

        A hidden value may be a list, with one a generator.
        """
        for node in range(count):
            own = {key: value[node] if isinstance(value, list) else value for key, value in hidden.items()}
            pin = node + node // 8 * 8 if paired else node
            self.add_generator(f"{ai}/ai{pin}", f"{ao}/ao{node}", **own)
        return self

    def rig(self, channel=None, name="bench.toml", **keys):
        """Writes a rig file for the generators. `channel` adds keys: a table for all, or a list of them."""
        extras = channel if isinstance(channel, list) else [channel or {}] * len(self._channels)
        channels = [pins | extra for pins, extra in zip(self._channels, extras, strict=True)]
        path = self.folder / name
        table = {"backend": "nidaqmx", "rate": "50 kHz", "time_unit": "1 ms", **keys, "channel": channels}
        path.write_text(tomlkit.dumps(table), "utf-8")
        return path

    def inject(self, call, code=0, *, after=0, times=1, every=1, stall_s=0.0):
        """After so many more calls of this kind, one stalls for `stall_s` and then returns `code`.

        The calls are commit, start, stop, wait, read, write and feed. With `times` = -1 it never recovers.
        """
        values = {"code": code, "after": after, "times": times, "every": every, "stall_s": stall_s}
        self.state.faults[self.state.fault_count].set(call=_CALLS.index(call), **values)
        self.state.fault_count += 1

    def stall(self, every_s, length_s, seed=1):
        """The computer pauses for `length_s` at random times, wherever it is, with this mean spacing."""
        stall_seed = random.Random(seed).getrandbits(63)
        self.state.set(stall_every_s=every_s, stall_s=length_s, stall_seed=stall_seed, next_stall_s=0.0)
        return self

    def free_run(self, seed=1):
        """The generators that are wired by now have long been running uncoupled, each for a time of its own."""
        spans = random.Random(seed)
        for generator in self.generators:
            self._loaded.standin_run_alone(ctypes.byref(generator), ctypes.c_double(spans.uniform(1e3, 2e3)))
        return self

    def pass_time(self, seconds):
        """While no loop runs. The environment must be this bench's."""
        self._loaded.standin_pass_time(ctypes.c_double(seconds))

    def _at_outputs(self, member, key):
        pins = [divmod(self.pin(channel[key]), _PINS) for channel in self._channels if key in channel]
        return [getattr(self.state.cards[card], member)[channel] for card, channel in pins]

    def outputs_v(self, key="ao"):
        """What each channel's output pin holds now."""
        return self._at_outputs("output_v", key)

    def peaks_v(self, key="ao"):
        """The largest size that each has ever held."""
        return self._at_outputs("peak_v", key)

    @property
    def log(self):
        """Each start, stop, first edge and breach, a line each."""
        path = Path(f"{self._path}.log")
        return path.read_text("utf-8").splitlines() if path.exists() else []
