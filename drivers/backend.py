"""The driver behind the backend seam. The nidaqmx package is slow to import, so each method imports what it needs."""

from typing import TYPE_CHECKING

from labrig.compiled import Table
from labrig.config.rig import Rig
from labrig.loop.backend import Backend, Card, Port, Timing

from .schema import NiRig

if TYPE_CHECKING:
    from .card_session import CardSession


class NidaqmxBackend(Backend):
    rig_schema = NiRig
    _session: "CardSession"

    def open(self) -> Timing:
        from .card_session import CardSession

        assert isinstance(self.plan.rig, NiRig)
        self._session = CardSession(self.plan, self.plan.rig)
        return self._session.open()

    def connect(self, network: Table) -> Port:
        return self._session.connect(network)

    def start(self) -> None:
        self._session.start()

    def recover(self) -> str:
        return self._session.recover()

    def remarks(self) -> list[str]:
        return list(self._session.remarks())

    def close(self) -> None:
        if hasattr(self, "_session"):
            self._session.close()

    @classmethod
    def cards(cls) -> list[Card]:
        from .capabilities import survey

        return list(survey().values())

    @classmethod
    def timings(cls, rig: Rig) -> list[str]:
        from .capabilities import survey
        from .rig_faults import name_faults, offered_timings

        assert isinstance(rig, NiRig)
        cards, inputs = survey(), rig.inputs()
        return (
            [] if any(name_faults([*inputs, *rig.outputs()], cards)) else offered_timings(rig, inputs, cards)
        )

    @classmethod
    def versions(cls) -> dict[str, str]:
        from .capabilities import driver_version

        return {"NI-DAQmx": driver_version()}

    @classmethod
    def starting_rig(cls, cards: list[Card]) -> str:
        from .capabilities import NiCard
        from .starting_rig import starting_rig

        return starting_rig([card for card in cards if isinstance(card, NiCard)])

    @classmethod
    def stand_by(cls) -> None:
        from . import c_library, safe_level  # noqa: F401 (it is loaded now, so that make_safe need not wait)

        c_library.require_driver()

    @classmethod
    def make_safe(cls, rig: Rig) -> None:
        from .safe_level import latch_safe

        assert isinstance(rig, NiRig)
        cls.stand_by()
        latch_safe(rig)
