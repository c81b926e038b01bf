/* A task's life. */
#include "standin.h"

static const char *const KINDS[] = {"empty", "ai", "ao", "watchdog"};
static const char *const POLLING[] = {"", " polling its reads", " polling its waits", " polling"};

static int32_t check_timing(const Task *task) {
    const Card *card = card_of(task);
    TRY(objection(task, AT_COMMIT));
    if (task->kind == INPUT && card->even_inputs && task->count % 2)
        return fail(-200820, "The device wants an even number of channels.");
    double scan_hz = task->convert_hz ? task->convert_hz : card->max_input_hz;
    if (task->kind == INPUT && task->rate_hz * (card->simultaneous ? 1 : task->count) > scan_hz)
        return fail(-200081, "The rate is too high for this many channels.");
    if (task->kind == OUTPUT && task->rate_hz > card->max_output_hz) return fail(-200332, "The rate is too high.");
    if (!*task->source) return task->kind == INPUT ? 0 : breach(-200077, "An output must use an input's clock.");
    const char *slash = next_slash(task->source + 1);
    int owner = find_card(task->source + 1, slash - task->source - 1);
    if (owner < 0 || strcasecmp(slash, "/ai/SampleClock")) return breach(-89120, "No such terminal.");
    return state->cards[owner].chassis == card->chassis ? 0 : fail(-89125, "No trigger line joins the devices.");
}

static int32_t commit(Task *task) {
    if (task->lock) return 0;
    if (!task->count) return breach(-200478, "The task has no channels.");
    int32_t warning = injected(COMMIT);
    TRY(warning);
    if (task->timed) TRY(check_timing(task));
    if (task->kind == WATCHDOG) TRY(check_watchdog(task));
    task->lock = reserve(4 * task->card + task->kind);
    return task->lock ? warning : fail(-50103, "The resource is reserved.");
}

API int32_t DAQmxTaskControl(Task *task, int32_t action) {
    TRY(check(task));
    return action == 3 ? commit(task) : breach(-200077, "The stand-in only commits.");
}

API int32_t DAQmxStartTask(Task *task) {
    TRY(check(task));
    if (task->running) return breach(-200479, "The task is running.");
    if (task->timed && sample_clock.owner) return breach(-200479, "The clock's owner must start last.");
    TRY(commit(task));
    TRY(objection(task, AT_START));
    int32_t warning = injected(START);
    TRY(warning);
    spend(state->start_s);
    catch_up();
    task->running = 1, task->halted = 0, task->waits = task->waited_edge = task->reads = task->given = task->taken = 0;
    if (task->timed && !*task->source)
        sample_clock = (SampleClock){task, 0, now_s() + 1 / task->rate_hz, 1 / task->rate_hz};
    if (task->kind == WATCHDOG) arm(task);
    note("start %s %s %s%s", KINDS[task->kind], card_of(task)->name, task->timed ? "timed" : "on-demand",
         POLLING[task->polls]);
    return warning;
}

/* The outputs keep what was latched. What still waits for an edge is lost. */
API int32_t DAQmxStopTask(Task *task) {
    if (!task->running) return check(task);
    catch_up();
    note("stop %s %s %g", KINDS[task->kind], card_of(task)->name, card_of(task)->output_v[task->channels[0] % PINS]);
    if (sample_clock.owner == task) sample_clock.owner = NULL;
    if (task->kind == WATCHDOG) set_deadline(task, 0);
    task->running = 0;
    spend(state->start_s);
    return task->halted ? fail(task->halted, "The task had halted.") : injected(STOP);
}

API int32_t DAQmxClearTask(Task *task) {
    if (!task->open) return check(task);
    DAQmxStopTask(task);
    if (task->lock) release(task->lock);
    task->open = 0;
    while (tasks_end > tasks && !tasks_end[-1].open) tasks_end--;
    return 0;
}
