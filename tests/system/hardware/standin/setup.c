/* Making a task: its channels, its timing and its properties. */
#include "standin.h"

#define ARGUMENTS(last) va_list arguments; va_start(arguments, last)
#define TIMEBASE_HZ 100e6
#define UNKNOWN breach(-200452, "The task does not support this property.")

Task tasks[TASKS], *tasks_end = tasks;

static int32_t check_idle(const Task *task) {
    TRY(check(task));
    return task->running ? breach(-200479, "The task is running.") : 0;
}

API int32_t DAQmxCreateTask(const char *name, Task **made) {
    attach();
    for (*made = tasks; *made < tasks_end && (*made)->open;) ++*made;
    if (*made == tasks + TASKS) return breach(-50352, "Too many tasks were left open.");
    if (*made == tasks_end) tasks_end++;
    **made = (Task){.open = 1, .warm_up = 100};
    return 0;
}

API int32_t DAQmxGetTaskAttribute(Task *task, int32_t attribute, ...) {
    ARGUMENTS(attribute);
    return attribute == 0x1276 ? give("task", 5, 1, arguments) : UNKNOWN;
}

static int32_t add_channel(Task *task, Kind kind, const char *pin, int terminal, double low_v, double high_v) {
    TRY(check_idle(task));
    const char *slash = next_slash(pin);
    int index = find_card(pin, slash - pin);
    TRY(index);
    const Card *card = &state->cards[index];
    if (card->unplugged) return fail(-88705, "The device is not present.");
    char *end;
    int channel = strncasecmp(slash, kind == INPUT ? "/ai" : "/ao", 3) ? -1 : strtol(slash + 3, &end, 10);
    if (channel < 0 || *end || channel >= (kind == INPUT ? card->inputs : card->outputs))
        return fail(-200170, "No such physical channel.");
    if (task->kind && (task->kind != kind || task->card != index))
        return breach(-200559, "A task has one direction and one device.");
    for (int other = 0; other < task->count; other++)
        if (task->channels[other] == channel) return breach(-200489, "The channel is in the task already.");
    if (kind == INPUT && !has_mode(card, channel, terminal))
        return breach(-200077, "The terminal mode is the default, or not one of this channel's.");
    if (low_v >= high_v || fmax(-low_v, high_v) > (kind == INPUT ? 10 : card->reach_v))
        return breach(-200077, "The range is not supported.");
    task->kind = kind, task->card = index;
    task->channels[task->count] = channel, task->terminals[task->count] = terminal;
    task->low_v[task->count] = low_v, task->high_v[task->count++] = high_v;
    return 0;
}

API int32_t DAQmxCreateAIVoltageChan(Task *task, const char *pin, const char *name, int32_t terminal,
                                     double low_v, double high_v, int32_t units, const char *scale) {
    return add_channel(task, INPUT, pin, terminal, low_v, high_v);
}

API int32_t DAQmxCreateAOVoltageChan(Task *task, const char *pin, const char *name, double low_v, double high_v,
                                     int32_t units, const char *scale) {
    return add_channel(task, OUTPUT, pin, 0, low_v, high_v);
}

static double divided_hz(double wanted_hz) { return TIMEBASE_HZ / floor(TIMEBASE_HZ / wanted_hz + 1e-6); }

int32_t objection(const Task *task, Objection moment) {
    if (moment != state->objection || !task->timed) return 0;
    if (card_of(task)->hardware_timed != 1) return fail(-209857, "The device has no hardware-timed single point.");
    int lacking = task->kind == OUTPUT && card_of(task)->untimed_outputs;
    return lacking ? fail(-201116, "The device has no clocked output without a buffer.") : 0;
}

API int32_t DAQmxCfgSampClkTiming(Task *task, const char *source, double rate_hz, int32_t edge, int32_t mode,
                                  uint64_t samples) {
    TRY(check_idle(task));
    if (!task->count) return breach(-200478, "The task has no channels.");
    if (mode != SINGLE_POINT) return breach(-200077, "The stand-in has no buffered mode.");
    snprintf(task->source, sizeof task->source, "%s", source ? source : "");
    task->timed = 1, task->rate_hz = *task->source ? rate_hz : divided_hz(rate_hz);
    return objection(task, AT_SET_UP);
}

API int32_t DAQmxCfgDigEdgeStartTrig(Task *task, const char *source, int32_t edge) {
    return breach(-200812, "A single-point task takes no start trigger.");
}

API int32_t DAQmxGetTimingAttribute(Task *task, int32_t attribute, double *value) {
    TRY(check(task));
    const Card *card = &state->cards[task->card];
    if (attribute == 0x1344 && task->timed) return *value = task->rate_hz, 0;
    if (task->kind != INPUT || card->simultaneous) return UNKNOWN;
    if (attribute == 0x22C9) return *value = card->max_input_hz, 0;
    return attribute == 0x1848 ? *value = task->convert_hz, 0 : UNKNOWN;
}

API int32_t DAQmxSetTimingAttribute(Task *task, int32_t attribute, ...) {
    ARGUMENTS(attribute);
    TRY(check_idle(task));
    if (attribute != 0x1848 || task->kind != INPUT || state->cards[task->card].simultaneous) return UNKNOWN;
    double wanted_hz = va_arg(arguments, double);
    if (wanted_hz > state->cards[task->card].max_input_hz) return fail(-200077, "The convert rate is too high.");
    return task->convert_hz = divided_hz(wanted_hz), 0;
}

API int32_t DAQmxSetReadAttribute(Task *task, int32_t attribute, ...) {
    ARGUMENTS(attribute);
    TRY(check_idle(task));
    if (attribute != 0x2232 || task->kind != INPUT) return UNKNOWN;
    return task->polls |= va_arg(arguments, int32_t) == POLL, 0;
}

API int32_t DAQmxGetReadAttribute(Task *task, int32_t attribute, uint32_t *value) {
    return attribute == 0x217B ? *value = task->count, 0 : UNKNOWN;
}

API int32_t DAQmxGetWriteAttribute(Task *task, int32_t attribute, uint32_t *value) {
    return attribute == 0x217E ? *value = task->count, 0 : UNKNOWN;
}

static int32_t check_real_time(const Task *task) {
    TRY(check_idle(task));
    if (task->kind == OUTPUT && state->output_properties == REFUSED) return fail(-200452, "It is for inputs.");
    return task->timed ? 0 : UNKNOWN;
}

API int32_t DAQmxSetRealTimeConvLateErrorsToWarnings(Task *task, uint32_t warns) {
    TRY(check_real_time(task));
    return task->warns = warns, 0;
}

API int32_t DAQmxSetRealTimeNumOfWarmupIters(Task *task, uint32_t iterations) {
    TRY(check_real_time(task));
    return task->kind == INPUT ? task->warm_up = iterations, 0 : UNKNOWN; /* NI has it for waits and reads */
}

API int32_t DAQmxSetRealTimeWaitForNextSampClkWaitMode(Task *task, int32_t mode) {
    TRY(check_real_time(task));
    if (mode != POLL && mode != INTERRUPT) return breach(-200077, "The clock wait has no such mode.");
    return task->polls |= mode == POLL ? 2 : 0, 0;
}
