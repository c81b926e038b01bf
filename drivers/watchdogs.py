"""The cards' own way to the safe level, for when no program is left to write it."""

import contextlib
from typing import Any

from nidaqmx.constants import TaskMode, WatchdogAOExpirState
from nidaqmx.errors import DaqError
from nidaqmx.system.watchdog import WatchdogTask
from nidaqmx.types import AOExpirationState

from .capabilities import NiCard
from .schema import NiRig, Output
from .status_codes import NO_WATCHDOG, WATCHDOG_WANTS_ALL_LINES, WATCHDOG_WANTS_ONE_STATE_TYPE, is_failure

_SHORTEST_TICKS = 10  # of a timeout, since the watchdog is fed at most once a tick


def _clear_expiry(watchdog: Any) -> None:
    with contextlib.suppress(DaqError):  # had it expired and stayed so, the next call would say it
        watchdog.clear_expiration()


def clear_expiry(owner: str, timeout_s: float) -> None:
    """Clear an expired watchdog, when no task for it is open."""
    with contextlib.suppress(DaqError), WatchdogTask(owner, timeout=timeout_s) as watchdog:
        watchdog.clear_expiration()


class Watchdogs:
    """The watchdog tasks: one for each card of outputs, or for each CompactDAQ chassis of such cards."""

    def __init__(self, rig: NiRig, cards: dict[str, NiCard]) -> None:
        self._rig, self._cards = rig, cards
        self.timeout_s = max(rig.watchdog_timeout, _SHORTEST_TICKS / rig.rate)
        self.tasks: dict[str, Any] = {}
        self.lacking: dict[str, str] = {}  # the driver's own words for why
        self.zeroed: list[str] = []  # outputs that are not the rig's, but go to 0 V if a watchdog expires

    @property
    def on_a_chassis(self) -> bool:
        return any(card.chassis in self.tasks for card in self._cards.values())

    def build(self) -> None:
        """Try to set up each one. No property tells if it covers analog outputs, nor does NI say how it objects."""
        self.zeroed = []
        guarded: dict[str, list[Output]] = {}
        for output in self._rig.outputs() if self._rig.watchdog != "off" else ():
            guarded.setdefault(self._cards[output.device].watchdog_owner, []).append(output)
        for owner, outputs in guarded.items():
            try:
                self.tasks[owner] = self._prepare(owner, outputs)
            except DaqError as error:
                if is_failure(error.error_code):
                    raise
                words = "it has none" if error.error_code == NO_WATCHDOG else " ".join(str(error).split())
                self.lacking[owner] = f"NI-DAQmx error {error.error_code}: {words}"

    def _prepare(self, owner: str, outputs: list[Output]) -> Any:
        """Name only the rig's outputs if the card allows that. Otherwise leave the others unchanged, or at 0 V."""
        states = [AOExpirationState(each.name, each.safe_v, WatchdogAOExpirState.VOLTAGE) for each in outputs]
        try:
            return self._commit(owner, states)
        except DaqError as error:
            if error.error_code != WATCHDOG_WANTS_ALL_LINES:
                raise
        named = {each.name.lower() for each in outputs}
        lines = (pin for card in self._cards.values() if card.watchdog_owner == owner for pin in card.outputs)
        others = [pin for pin in lines if pin.lower() not in named]
        try:
            unchanged = [AOExpirationState(pin, 0.0, WatchdogAOExpirState.NO_CHANGE) for pin in others]
            return self._commit(owner, states + unchanged)
        except DaqError as error:
            if error.error_code != WATCHDOG_WANTS_ONE_STATE_TYPE:
                raise
        zeroed = [AOExpirationState(pin, 0.0, WatchdogAOExpirState.VOLTAGE) for pin in others]
        watchdog = self._commit(owner, states + zeroed)
        self.zeroed += others
        return watchdog

    def _commit(self, owner: str, states: list[Any]) -> Any:
        with contextlib.ExitStack() as undo:
            watchdog = undo.enter_context(WatchdogTask(owner, timeout=self.timeout_s))
            watchdog.cfg_watchdog_ao_expir_states(states)
            _clear_expiry(watchdog)  # a killed run leaves it expired
            watchdog.control(TaskMode.TASK_COMMIT)
            undo.pop_all()
        return watchdog

    def start(self) -> None:
        for watchdog in self.tasks.values():
            _clear_expiry(watchdog)
            watchdog.start()
