/* The calls of a tick: wait, read and write. */
#include "standin.h"

static int32_t lose(Task *task, int32_t code) {
    if (state->after_loss != GOES_ON) task->halted = code;
    return code;
}

static int32_t time_out(double timeout_s) {
    spend(timeout_s);
    return fail(-200284, "No sample came in time.");
}

/* Returns an injected warning, if there is one. */
static int32_t begin(Task *task, Call call, double timeout_s) {
    TRY(check(task));
    if (!task->running && call == WRITE) return breach(task->timed ? -200803 : -200846, "Start the task first.");
    if (!task->running) return breach(-200473, "Start the task first.");
    TRY(objection(task, AT_FIRST_USE));
    if (task->halted && call != WRITE && state->after_loss == TIMES_OUT) return time_out(timeout_s);
    if (task->halted) return fail(task->halted, "The task has halted.");
    int32_t status = injected(call);
    if (call != WAIT) spend(card_of(task)->call_s);
    catch_up();
    return status < 0 && call != WRITE ? lose(task, status) : status;
}

static int32_t next_edge(double timeout_s) {
    if (!sample_clock.owner || (timeout_s >= 0 && sample_clock.period_s > timeout_s)) return time_out(timeout_s);
    spend_until(sample_clock.next_s);
    catch_up();
    return 0;
}

static int watching(void) { return sample_clock.owner && sample_clock.owner->waits > sample_clock.owner->warm_up; }

static int32_t late(const Task *task, int32_t warning) {
    return task->warns ? warning : fail(-warning, "A sample clock edge was missed.");
}

API int32_t DAQmxWaitForNextSampleClock(Task *task, double timeout_s, uint32_t *is_late) {
    int32_t status = begin(task, WAIT, timeout_s);
    TRY(status);
    if (!task->timed) return breach(-200863, "The task has no sample clock.");
    if (card_of(task)->simulated) return *is_late = 0, status;
    if (sample_clock.owner != task) return breach(-200863, "Wait on the clock's owner alone.");
    int64_t unseen = sample_clock.edge - task->waited_edge;
    task->waits++;
    if (!unseen) {
        TRY(next_edge(timeout_s));
        int64_t passed = sample_clock.edge - task->waited_edge; /* more than one, after a stall while it polled */
        unseen = passed > 1 ? passed : 0;
    } else if (state->late_wait == BLOCKS && (unseen < 3 || !watching())) {
        TRY(next_edge(timeout_s));
    }
    task->waited_edge = sample_clock.edge;
    *is_late = unseen && watching();
    if (*is_late && unseen >= 3) return lose(task, fail(-209803, "Three or more edges were missed."));
    return *is_late ? late(task, 209802) : status;
}

/* What a read says of the samples that it skips. */
static int32_t overrun(Task *task, int64_t unread) {
    int paused = unread >= 3 && !sample_clock.owner->waits && task->reads > task->warm_up;
    int keeps_old = state->late_read == OLDEST || state->late_read == EACH_IN_TURN;
    if ((paused && state->long_pause == OVERFLOW_ERROR) || (keeps_old && unread > DEPTH)) {
        task->taken = sample_clock.edge;
        return lose(task, fail(-200010, "The card's memory overflowed."));
    }
    return paused && state->long_pause == WARNING ? late(task, 209800) : 0;
}

static int32_t read_clocked(Task *task, double timeout_s, double *volts) {
    int64_t unread = sample_clock.edge - task->taken;
    if (!sample_clock.owner || !unread || (unread > 1 && state->late_read == NEXT)) TRY(next_edge(timeout_s));
    int32_t status = overrun(task, sample_clock.edge - task->taken);
    TRY(status);
    int64_t edge = state->late_read == OLDEST || state->late_read == EACH_IN_TURN ? task->taken + 1 : sample_clock.edge;
    task->taken = state->late_read == EACH_IN_TURN ? edge : sample_clock.edge;
    memcpy(volts, slot(task, edge), task->count * sizeof *volts);
    spend_until(sample_clock.next_s - (sample_clock.edge - edge + 1) * sample_clock.period_s + scan_s(task));
    return status;
}

/* NI's Help gives its size, its 3 % of noise, and the 5 degrees between channels. Its period is a guess. */
static void give_sine(const Task *task, double *volts) {
    for (int index = 0; index < task->count; index++) {
        double sine = sin(2 * M_PI * (task->reads / 1000.0 + index * 5 / 360.0));
        volts[index] = task->high_v[index] * (0.97 * sine + 0.03 * (2 * uniform(&state->noise_seed) - 1));
    }
}

static void crash(void) {
    state->crashes = 0;
    fputs("The stand-in is about to crash.\n", stderr);
    fflush(stderr);
    abort();
}

API int32_t DAQmxReadAnalogF64(Task *task, int32_t samples, double timeout_s, uint32_t layout, double *volts,
                               uint32_t size, int32_t *read, uint32_t *reserved) {
    int32_t status = begin(task, READ, timeout_s), lateness = 0;
    TRY(status);
    if (task->kind != INPUT || samples != 1 || layout > 1 || reserved) return breach(-200077, "A wrong argument.");
    if (size < (uint32_t)task->count) return breach(-200229, "The array is too small.");
    if (state->crashes) crash();
    if (card_of(task)->simulated) {
        give_sine(task, volts);
    } else if (task->timed) {
        TRY(lateness = read_clocked(task, timeout_s, volts));
    } else {
        convert(task, volts);
        spend(scan_s(task));
    }
    *read = 1, task->reads++, state->reads++;
    return status ? status : lateness;
}

static int32_t write_clocked(Task *task, const double *volts) {
    if (task->given > task->taken) {
        state->second_writes++;
        if (state->second_write == ERROR_AT_ONCE || task->given - task->taken == DEPTH)
            return fail(-200795, "A second write came before the edge.");
        if (state->second_write == OVERWRITE) task->given--;
    }
    memcpy(slot(task, ++task->given), volts, task->count * sizeof *volts);
    return watching() && sample_clock.owner->waited_edge != sample_clock.edge ? late(task, 209801) : 0;
}

API int32_t DAQmxWriteAnalogF64(Task *task, int32_t samples, uint32_t auto_start, double timeout_s,
                                uint32_t layout, const double *volts, int32_t *written, uint32_t *reserved) {
    int32_t status = begin(task, WRITE, timeout_s), lateness = 0;
    TRY(status);
    if (task->kind != OUTPUT || samples != 1 || auto_start || layout > 1 || reserved)
        return breach(-200077, "A wrong argument.");
    if (card_of(task)->expired) return fail(-200678, "The watchdog has expired.");
    for (int index = 0; index < task->count; index++)
        if (!(volts[index] >= task->low_v[index] && volts[index] <= task->high_v[index]))
            return breach(-200561, "A value is outside the range.");
    if (task->timed && !card_of(task)->simulated) {
        TRY(lateness = write_clocked(task, volts));
    } else {
        evolve_until(now_s());
        latch(task, volts);
    }
    *written = 1;
    return status ? status : lateness;
}
