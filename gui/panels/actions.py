"""What can be done to a running network, besides turning its knobs."""

from PySide6.QtWidgets import QLineEdit, QWidget

from labrig.config.values import POSITIVE
from labrig.network.recorded_states import recorded_states

from ..kit.widgets import Choice, NumberField, button, column, row
from ..session.activity import RUNNING
from ..session.session import Session


class Actions(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._targets: list[list[int] | None] = []
        self.coupling = button(
            "", self._couple, "Switch every link off or on. Stimuli go on regardless.", True
        )
        self.reset = button(
            "Reset memristors",
            lambda: session.command(lambda run: run.reset_memristors()),
            "Takes every link's state back to its start",
        )
        self.target = Choice(tip="Which nodes get the pulse", letters=6)
        self.amplitude = NumberField(1.0, letters=4, tip="Added to K, in model units")
        self.width_tu = NumberField(0.5, POSITIVE, letters=4, tip="In model time units")
        self.pulse = button("Fire pulse", self._fire)
        self.note = QLineEdit(placeholderText="Add a timed note, then Enter")
        self.note.returnPressed.connect(self._add_note)
        self.setLayout(
            column(
                row(self.coupling, self.reset),
                row(self.pulse, "at", self.target),
                row("height", self.amplitude, " width", self.width_tu, "tu", None),
                self.note,
                margin=6,
            )
        )
        session.chosen.connect(self._offer)
        session.changed.connect(self._refresh)
        self._offer()

    def _offer(self) -> None:
        if plan := self._session.plan:
            layers = plan.layers if len(plan.layers) > 1 else {}
            targets: list[tuple[str, list[int] | None]] = [
                *((f"node {node}", [node]) for node in range(1, plan.nodes + 1)),
                *((f"layer {name}", [node + 1 for node in nodes]) for name, nodes in layers.items()),
                ("all nodes", None),
            ]
            self._targets = [nodes for _, nodes in targets]
            self.target.refill(name for name, _ in targets)
            owners = {state.owner for state in recorded_states(plan) if state.ends is not None}
            self.reset.setEnabled(bool(owners))
            self.reset.setText("Reset links" if owners - {"memristor"} else "Reset memristors")
        self._refresh()

    def _refresh(self) -> None:
        run = self._session.run
        self.setEnabled(self._session.state == RUNNING)
        coupled = not run or run.coupled
        self.coupling.setChecked(coupled and self.isEnabled())
        self.coupling.setText("Coupling on" if coupled else "Coupling OFF")

    def _couple(self) -> None:
        """Switch the coupling as the button showed it, even if a step has just changed it."""
        self._session.couple(self.coupling.isChecked())

    def _fire(self) -> None:
        if self.amplitude.commit() and self.width_tu.commit():
            pulse = self.amplitude.value, self.width_tu.value, self._targets[self.target.currentIndex()]
            self._session.pulse(*pulse)

    def _add_note(self) -> None:
        if text := self.note.text().strip():
            self._session.command(lambda run: run.note(text))
            self.note.clear()
            if not self._session.recording:
                self._session.told.emit("Nothing is being recorded, so this note is in the log only.")
