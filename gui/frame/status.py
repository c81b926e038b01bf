"""What is always in sight: the rig, its outputs, the loop's health, the recording and the disk."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QStatusBar

from labrig.analysis.summary import Summary
from labrig.config.units import show_hertz
from labrig.guard.inexact_coupling import INEXACT
from labrig.guard.verdict import SOUND
from labrig.recording.writer import bytes_per_second
from labrig.sweeps.result import Sweep, overall_verdict

from ..kit.widgets import ElidedLabel, Label, counted, set_tip
from ..panels.log import ERROR_TIP, SETTLING, UNMEASURED, coupling_error, verdict_of
from ..session.activity import IDLE, PROBING, RUNNING, STARTING, SWEEPING, TURNING_KNOBS
from ..session.session import Session

_GAP = 7  # pixels, between labels
_LOW_DISK_S = 600.0  # the disk is marked as low if it holds less recording than this
_WAITING = "Simulated generators wait for a late tick, so it changes no result."


def _codes(summary: Summary | None) -> list[str]:
    return [each["code"] for each in summary.doubts] if summary else []


def _say_verdict(
    label: Label, of: str, verdict: str, warnings: list[str], codes: Sequence[str] = (), judged: bool = True
) -> None:
    brief = "not known" if not judged else f"{codes[0]}, …" if codes[1:] else verdict
    words = [f"{of}: {brief}"]
    if warnings and of != "Now":
        words.append(counted(len(warnings), "warning"))
    quiet = not judged or verdict in (SETTLING, UNMEASURED)
    tone = "quiet" if quiet else "good" if verdict == SOUND else "warn"
    label.say(" · ".join(words), tone, "\n".join([verdict, *warnings]))


def _free_bytes(folder: Path) -> int | None:
    try:
        return shutil.disk_usage(folder).free
    except OSError:
        return None


def rig_words(session: Session) -> tuple[str, str]:
    """Return the words and the tone of the rig's badge.

    Real cards always show, since Start would drive them. A file also shows where it came from.
    """
    if session.real and session.opened and session.opened.data.simulated:
        return "REAL CARDS · SIM FILE", "warn"
    if (opened := session.opened) and not session.real:
        origin = "SIMULATED" if opened.data.simulated else "real cards" if opened.plan else "imported"
        return f"FILE · {origin}", "simulated" if opened.data.simulated else "file"
    return ("REAL CARDS", "warn") if session.real else ("SIMULATED", "simulated")


class Status(QStatusBar):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.setSizeGripEnabled(False)
        self.outputs, self.recording = self._add_label(), self._add_label()
        self.now, self.verdict, self.error = self._add_label(), self._add_label(), self._add_label()
        self.loop, self.late, self.clipped = self._add_label(), self._add_label(), self._add_label()
        self.disk = self._add_label()
        self._disk_reader = session.new_worker()  # a network folder may keep it waiting
        self.message = ElidedLabel()  # the window puts it beside the tabs, where there is room
        self.message.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.addPermanentWidget(ElidedLabel(), 1)
        session.changed.connect(self.refresh)
        session.told.connect(self._tell)
        session.shown.connect(self._restart)
        self._bytes_per_s = 1.0
        self.refresh()

    def _add_label(self) -> Label:
        self.addPermanentWidget(label := Label())
        return label

    def _restart(self) -> None:
        self._tell("")
        if run := self._session.run:
            self._bytes_per_s = bytes_per_second(run.plan)

    def _tell(self, text: str) -> None:
        self.message.setText(text)
        set_tip(self.message, text)

    def refresh(self) -> None:
        self._show_outputs()
        self._show_loop()
        self._show_verdict()
        self._show_recording()
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        """A number that is cut short is a wrong one, so whole labels give way: the calm ones first."""
        spare = [self.disk, self.loop, self.error, self.late, self.clipped, self.now]
        spare.sort(key=lambda label: label.property("tone") == "warn")
        room = self.width() - _GAP
        for label in (self.outputs, self.recording, self.verdict, *reversed(spare)):
            width = label.sizeHint().width() + _GAP
            label.setVisible(bool(label.text()) and (width <= room or label not in spare))
            room -= 0 if label.isHidden() else width

    def _show_outputs(self) -> None:
        session = self._session
        running = session.state == RUNNING and session.run and session.run.outputs_live
        live = (
            running or session.state in TURNING_KNOBS or (session.state == PROBING and session.probe_drives)
        )
        if session.danger:
            self.outputs.say("OUTPUTS MAY BE LIVE", "alarm", session.danger)
        elif session.state == STARTING:
            self.outputs.say("Starting…", "warn" if session.real else "quiet")
        elif live:
            self.outputs.say(
                *(("OUTPUTS LIVE", "alarm") if session.real else ("Simulated outputs live", "simulated"))
            )
        elif session.run or session.state == PROBING:
            self.outputs.say("Outputs safe", "good")
        else:
            self.outputs.say("Outputs not driven", "quiet")

    def _show_loop(self) -> None:
        session, summary = self._session, self._session.summary
        plan = session.driven if session.state == PROBING else session.plan
        rate_hz = summary.timing["rate_hz"] if summary else plan.rig.rate if plan else 0.0
        if session.opened and session.opened.plan and not summary:
            rate_hz = session.opened.plan.rig.rate
        tone = "quiet" if session.state == IDLE else "plain"
        what = "Sampled at" if session.opened and not session.opened.plan else "Loop"
        self.loop.say(f"{what} {show_hertz(rate_hz, 6)}", tone, summary.timing["mode"] if summary else "")
        if not summary or "backend" not in summary.timing:
            self.late.say("Late –", "quiet")
            self.clipped.say("Clipped –", "quiet")
            return
        ticks = summary.trouble_ticks
        late = f"Late {100 * ticks['late'] / max(summary.ticks, 1):.2f} %"
        self.late.say(
            f"{late}, missed {ticks['missed']:,}" if ticks["missed"] else late,
            "warn" if {"missed ticks", "late ticks"} & {*_codes(summary)} else tone,
            _WAITING if summary.timing["simulated"] else "",
        )
        clipped = f"Clipped {ticks['clipped']:,}"
        self.clipped.say(
            f"{clipped}, at the rail {ticks['railed']:,}" if ticks["railed"] else clipped,
            "warn" if ticks["clipped"] or ticks["railed"] else tone,
            "Ticks on which an output was limited, or an input was at its converter's rail"
            + "".join(f"\nTicks flagged {name}: {count:,}" for name, count in ticks.items() if count),
        )

    def _show_verdict(self) -> None:
        session = self._session
        summary, present, opened = session.summary, session.present, session.opened
        latest = present if session.state == RUNNING else summary
        inexact = latest and latest.coupling_error > INEXACT
        self.error.say(
            f"Coupling error {coupling_error(latest) or '–'}", "warn" if inexact else "plain", ERROR_TIP
        )
        _say_verdict(
            self.now,
            "Now",
            present.verdict if present else SETTLING,
            present.warnings if present else [],
            _codes(present),
        )
        if session.state != RUNNING:
            self.now.clear()
        if not coupling_error(summary) and not coupling_error(latest):
            self.error.clear()
        if summary:
            _say_verdict(
                self.verdict,
                "Run",
                verdict_of(summary),
                summary.warnings,
                _codes(summary),
                not opened or bool(opened.plan),
            )
        elif opened and isinstance(opened.data, Sweep):
            _say_verdict(self.verdict, "Sweep", overall_verdict(opened.data), opened.data.warnings)
        else:
            self.verdict.say("Verdict –", "quiet")

    def _show_recording(self) -> None:
        session, run = self._session, self._session.run
        folder: Path = session.folder
        if run and run.path and session.recording:
            folder = run.path.parent
            self.recording.say("● RECORDING", "alarm", str(run.path))
        elif session.state in TURNING_KNOBS:
            self.recording.say(f"● Saving the {'sweep' if session.state == SWEEPING else 'branch'}", "plain")
        else:
            self.recording.say("Not recording", "plain" if session.state == RUNNING else "quiet")
        self._disk_reader.do_newest(lambda: _free_bytes(folder), lambda free: self._show_disk(folder, free))

    def _show_disk(self, folder: Path, free: int | None) -> None:
        lasts_s = free / self._bytes_per_s if free is not None and self._session.run else None
        tip = f"In {folder}" + (f"\nEnough for {lasts_s / 3600:.3g} h of this run" if lasts_s else "")
        low = free is None or (lasts_s is not None and lasts_s < _LOW_DISK_S)
        words = "Folder missing" if free is None else f"{free / 1e9:,.1f} GB free"
        self.disk.say(words, "warn" if low else "quiet", tip)
        self._fit()
