"""The measures of one run, or of a batch's lanes, gathered window by window."""

import math
from typing import Any

import numpy as np

from ..config.plan import Plan
from ..realtime.flags import NAMES, OSCILLATING
from .accumulating.envelope import LevelSearch, envelope_points
from .accumulating.final_growth import FinalGrowth
from .accumulating.loop_errors import LoopErrors
from .accumulating.phase_response import pulse_phases
from .accumulating.phase_slips import Slips, phase_slips
from .accumulating.shared_sums import SharedSums
from .accumulating.sums import Sums, clear_sums
from .accumulating.tally import RECENT
from .accumulating.tally_table import new_tally
from .accumulating.uncounted_spikes import growing_range, uncounted_and_trough
from .arrays import Floats, Ints, Measures
from .drives import are_isolated, drives_of
from .measures import evaluate
from .observations import Observations
from .rates import keep_pace, spike_rates
from .regimes.classifier import Classifier, Pattern
from .regimes.naming import IRREGULAR, REGIMES
from .regimes.switches import Disturbance, RegimeHistory
from .regimes.switches import Window as Window
from .settings import Settings
from .spectra.decimation import Cells, segment_cells
from .stages import Stages
from .uncounted_cycles import notable_cycles

_FEWEST_WINDOW_SAMPLES = 10
_WORDS_PER_CELL = 6  # of the spectra: the cell itself, and its share of the transforms and their sums


def words_per_node(settings: Settings) -> int:
    """Return the memory that one node of one lane takes for its recent spikes, its spectra and its envelope."""
    return (
        RECENT * (1 + settings.judges_amplitudes)
        + _WORDS_PER_CELL * segment_cells(settings)
        + 2 * envelope_points(settings)
    )


class Meter:
    """Gathers the measures of its lanes.

    Compiled code shows `tally` each sample before `until_s`. The caller then calls `close_spans`, which moves it on.
    """

    def __init__(self, settings: Settings, lanes: int = 1, start_s: float = 0.0) -> None:
        self.lanes, self._start_s = lanes, start_s
        self.shared = SharedSums([*settings.shared_signals], lanes)
        self._begin(settings)

    def _begin(self, settings: Settings) -> None:
        """Forget all samples, and get ready for the first."""
        self.settings, lanes, start_s = settings, self.lanes, self._start_s
        self._cells, self._classify = Cells(settings, lanes), Classifier(settings, lanes)
        self._are_isolated = settings.are_isolated
        self._search = LevelSearch(settings, lanes)
        self.tally = new_tally(settings, lanes).fill(
            recent=self._classify.rings.times,
            amplitudes=self._classify.rings.amplitudes,
            cells=self._cells.table,
            cells_per_s=1 / self._cells.step_s,
            envelope=self._search.table,
        )
        self.loop_errors = LoopErrors(lanes)
        self._history = RegimeHistory(settings, lanes)
        self.windows, self.regimes = self._history.windows, self._history.regimes
        self._spikes = self.tally["intervals"]["spikes"]
        self._measured = Sums.of(self.tally, self._spikes)
        self._ticks = self._gaps = 0
        self.began_s = max(settings.settle_s, start_s)
        self._stages = Stages(settings, self.tally, self._classify, self.began_s)
        self._growth = FinalGrowth(settings, self.tally, self.began_s)
        self._segment_end_s = math.inf
        self._open_window(start_s)

    @property
    def until_s(self) -> float:
        """Return the time at which the next window, segment or stage ends, or u is to be noted."""
        return min(
            self._window_end_s,
            self._segment_end_s,
            self._search.end_s,
            self._stages.next_edge_s,
            self._growth.next_s,
        )

    @property
    def is_measuring(self) -> bool:
        return not self._settling

    def _open_window(self, time_s: float) -> None:
        """Open the window that holds this time.

        Windows are laid out from the start of the measured time. Half a step keeps their edges between samples.
        """
        window_s = max(self.settings.window_s, _FEWEST_WINDOW_SAMPLES * self.settings.step_s)
        origin_s = self.began_s - self.settings.step_s / 2
        windows = math.floor((time_s - origin_s) / window_s) + 1
        self._settling = windows <= 0
        watching = self.settings.may_stall or not (self.lanes > 1 or self.settings.batched)
        self.tally.fill(summing=watching or not self._settling, measuring=not self._settling)
        self._window_start_s = origin_s + (windows - 1) * window_s
        self._window_end_s = origin_s + windows * window_s
        if self._window_end_s <= time_s:  # by a rounding error
            self._open_window(time_s + self.settings.step_s / 4)
        if not self._settling and self._segment_end_s == math.inf and self._cells.count:
            self._open_segment(time_s)
        if not self._settling and self._search.end_s == math.inf:
            self._search.open_segment(time_s)

    def _open_segment(self, time_s: float) -> None:
        self.tally["cells_start_s"] = start_s = time_s - self.settings.step_s / 2
        self._segment_end_s = start_s + self._cells.count * self._cells.step_s

    @np.errstate(all="ignore")  # A lane may have diverged.
    def close_spans(self, next_time_s: float) -> None:
        """Close each window, segment and stage that ends before the next sample, which comes at this time."""
        while next_time_s >= self._stages.next_edge_s:
            self._stages.pass_edge(self._so_far())
        while next_time_s >= self._growth.next_s:
            self._growth.note()
        if next_time_s >= self._segment_end_s:
            self._cells.close_segment()
            self._open_segment(next_time_s)
        if next_time_s >= self._search.end_s:
            self._search.look(self._so_far()["spikes"])
            self._search.open_segment(next_time_s)
        if next_time_s < self._window_end_s:
            return
        sums = Sums.of(self.tally, self._spikes)
        clear_sums(self.tally)
        self._spikes = self._spikes + sums["spikes"]
        self._ticks, self._gaps = self._ticks + sums["samples"][0], self._gaps + sums["gaps"][0]
        if not self._settling:
            self._measured += sums
        has_no_long_gap = self.tally["unbroken_s"][0] < self._window_start_s
        is_covered_to_its_end = next_time_s - self._window_end_s < self.settings.typical_period_s
        if has_no_long_gap and is_covered_to_its_end and sums["samples"][0] and self.tally["summing"][0]:
            self._add_to_history(sums)
        was_settling = self._settling
        self._open_window(next_time_s)
        if was_settling and not self._settling:
            self.tally["intervals"]["last_s"] = np.nan

    def _add_to_history(self, sums: Sums) -> None:
        since_s = -math.inf if self._settling else self.began_s
        edge_s = self.settings.step_s / 2
        pattern = self._classify(self.tally, since_s, self._window_start_s, layers=False)
        span_s = (
            max(round(self._window_start_s + edge_s, 12), since_s),
            round(self._window_end_s + edge_s, 12),
        )
        self._history.add(sums, pattern, span_s, self.tally["stalled_s"][0], measured=not self._settling)

    @np.errstate(all="ignore")
    def disturbances(self) -> tuple[Ints, list[Disturbance]]:
        """Return how many changes of pattern followed a stall in each lane, and those of the first lane."""
        now_s, stalled_s = float(self.tally["time_s"][0]), float(self.tally["stalled_s"][0])
        if self._settling or stalled_s == -math.inf:
            return np.zeros(self.lanes, np.int64), []
        sums, open_window = Sums.of(self.tally, self._spikes), None
        if sums["covered_s"][0] > self.settings.window_s / 2:
            open_window = sums, self._classify(self.tally, self.began_s, self._window_start_s, layers=False)
        return self._history.disturbances(open_window, now_s, stalled_s)

    def _so_far(self) -> Sums:
        """Return the sums of the measured time, with those of the open window."""
        return self._measured if self._settling else self._measured + Sums.of(self.tally, self._spikes)

    def better_levels(self, look_now: bool = True) -> Floats | None:
        """Return the `chosen_levels` with which the samples should be measured again, or None if there is no need.

        The envelope is searched at the end of each of its segments. `look_now` searches the open segment too.
        """
        if look_now and self.settings.level_groups:
            self._search.look(self._so_far()["spikes"])
        if np.isnan(self._search.levels).all():
            return None
        return np.asarray(np.fmax(self._search.levels, self.settings.chosen_levels))

    def note_turned_knobs(self, plan: Plan) -> None:
        """Judge locking by this plan's drives and links from now on."""
        self._classify.drives = drives_of(plan)
        self._are_isolated = self._are_isolated & are_isolated(plan)

    def _is_locked(self, sums: Sums, rate_hz: Floats, slips: Slips, pattern: Pattern) -> Any:
        """Tell whether all nodes are locked to the first, or a single node to its drive, in each lane."""
        spikes, cycles = pattern.entrainment.T
        # The pattern is that of the last window. If the drive never changed, the time before it counts too.
        is_entrained = spikes > 0
        if drives := self._classify.drives:
            period_s = drives[-1].period_s
            is_constant = np.all([each.period_s == period_s for each in drives], axis=0)
            is_entrained &= ~is_constant | keep_pace(cycles * rate_hz[0], spikes / period_s, sums)
        # The phases of like chaotic oscillators can stay close for hundreds of cycles with no coupling at all.
        by_chance = self._are_isolated & (pattern.codes[-1] == IRREGULAR)
        return np.where(np.isnan(spikes), slips.in_step.all(axis=0) & ~by_chance, is_entrained)

    @np.errstate(all="ignore")
    def measures(self) -> Measures:
        """Return every measure of all that was seen so far."""
        return evaluate(self._observations(), self.lanes) | self.shared.measures()

    def last_spikes(self, count: int) -> Floats:
        """Return lanes × nodes × count: the last spike times of the measured time, with NaN before the earliest."""
        times_s = self._classify.rings.last_times(self.tally["intervals"]["spikes"], count)
        return np.where(times_s >= self.began_s, times_s, np.nan)

    def _observations(self) -> Observations:
        settings, tally, sums = self.settings, self.tally, self._so_far()
        uncounted, trough = uncounted_and_trough(tally["swings"], sums["spikes"], settings.lane_levels[0])
        trouble_ticks = tally["troubles"]["ticks"]
        # The swings of the loop's own oscillation are no spikes.
        zigzagged = trouble_ticks[[*NAMES].index(OSCILLATING)] > 0
        cycles = notable_cycles(self._search.uncounted(), sums["spikes"])
        peak_hz, correlation_time_s = self._cells.peak_and_correlation_time(sums.variances)
        window_start_s = max(tally["time_s"][0] - settings.window_s, self.began_s)
        pattern = self._classify(tally, self.began_s, window_start_s)
        ends = self._classify.rings.ends(tally["intervals"]["spikes"], sums["spikes"])
        rates = spike_rates(sums, ends, settings.typical_period_s * settings.is_excerpt)
        cycle_spikes = np.fmax(
            pattern.cycle_spikes, np.fmax.reduce(pattern.spikes_per_burst, axis=1, initial=1)
        )
        slips = phase_slips(tally["differences"], sums["spikes"], cycle_spikes, sums["gaps"][0])
        ticks = self._ticks + int(tally["samples"][0])
        u_min, u_max, u_last = (
            tally["trains"][key] + (0.0 if ticks else np.nan) for key in ("lowest", "highest", "before")
        )
        return Observations(
            layers=[slice(nodes.start, nodes.stop) for nodes in settings.layers.values()],
            has_slow=settings.has_slow,
            sums=sums,
            rates=rates,
            slips=slips,
            is_locked=self._is_locked(sums, rates.rate_hz, slips, pattern),
            chosen_levels=np.fmax(self._search.levels, settings.chosen_levels),
            uncounted_spikes=np.where(zigzagged, 0, uncounted),
            uncounted_trough=np.where(zigzagged, np.nan, trough),
            uncounted_cycles=np.where(zigzagged | (uncounted > 0), 0, cycles),
            growing_range=growing_range(
                tally["swings"], self.began_s, tally["time_s"][0], self._growth.is_accelerating(sums.means)
            ),
            peak_hz=peak_hz,
            correlation_time_s=correlation_time_s,
            switches=self._history.switches,
            disturbed_switches=self.disturbances()[0],
            pulse=pulse_phases(tally["followers"], settings.period_s),
            loop=self.loop_errors,
            stages=self._stages.results(sums),
            pattern=pattern,
            regimes=np.where(sums["samples"] > 0, np.array(REGIMES, object)[pattern.codes], ""),
            u_min=u_min,
            u_max=u_max,
            u_last=u_last,
            ticks=ticks,
            gaps=self._gaps + int(tally["gaps"][0]),
            trouble_ticks=trouble_ticks,
            trouble_onset_s=tally["troubles"]["first_s"],
        )
