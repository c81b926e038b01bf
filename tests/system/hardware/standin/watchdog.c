/* A watchdog's task. Its channels are pins, as a generator's are, since a chassis' spans several cards. */
#include "standin.h"

enum { NO_CHANGE = 10160, CLEAR_EXPIRATION = 1 };

#define EACH_GUARDED(card, task) \
    for (Card *card = state->cards; card < state->cards + state->card_count; card++) \
        if (guards(task, card))

static int guards(const Task *task, const Card *card) {
    return card == card_of(task) || !strcmp(card->module_of, card_of(task)->name);
}

API int32_t DAQmxCreateWatchdogTimerTaskEx(const char *device, const char *name, Task **made, double timeout_s) {
    attach();
    int index = find_card(device, strlen(device));
    TRY(index);
    if (state->cards[index].watchdog == NONE) return fail(-200662, "The device has no watchdog timer.");
    TRY(DAQmxCreateTask(name, made));
    (*made)->kind = WATCHDOG, (*made)->card = index, (*made)->timeout_s = timeout_s;
    return 0;
}

API int32_t DAQmxCfgWatchdogAOExpirStates(Task *task, const char *pins, const double *volts,
                                          const int32_t *types, uint32_t count) {
    TRY(check(task));
    if (card_of(task)->watchdog == DIGITAL) return fail(-200170, "These channels have no expiration state.");
    for (char *at = (char *)pins; *at; at += *at == ',') { /* "Dev1/ao0:3,Dev1/ao7" */
        int card = find_card(at, next_slash(at) - at);
        if (card < 0 || !guards(task, &state->cards[card])) return breach(-200170, "It is not this watchdog's.");
        int first = strtol(next_slash(at) + 3, &at, 10), last = *at == ':' ? strtol(at + 1, &at, 10) : first;
        for (int step = 0; step <= abs(last - first); step++, task->count++) {
            if (task->count == (int)count || task->count == PINS) return breach(-200524, "Too many channels.");
            task->channels[task->count] = card * PINS + (first < last ? first + step : first - step);
            slot(task, 0)[task->count] = types[task->count] == NO_CHANGE ? NAN : volts[task->count];
        }
    }
    return task->count == (int)count ? 0 : breach(-200524, "There is not one state for each channel.");
}

int32_t check_watchdog(const Task *task) {
    int lines = 0;
    EACH_GUARDED(card, task) {
        if (card->expired) return fail(-201434, "The watchdog has expired.");
        lines += card->outputs;
    }
    for (int index = 1; index < task->count && card_of(task)->watchdog == ALL_LINES_ALIKE; index++)
        if (!isnan(task->memory_v[0][index]) != !isnan(task->memory_v[0][0]))
            return fail(-209817, "The device does not support different output state types.");
    int lacking = card_of(task)->watchdog >= ALL_LINES && task->count < lines;
    return lacking ? fail(-209813, "A line has no expiration state.") : 0;
}

void set_deadline(const Task *task, double time_s) { EACH_GUARDED(card, task) card->deadline_s = time_s; }

void arm(Task *task) {
    EACH_GUARDED(card, task) for (int channel = 0; channel < PINS; channel++) card->expiry_v[channel] = NAN;
    for (int index = 0; index < task->count; index++)
        state->cards[task->channels[index] / PINS].expiry_v[task->channels[index] % PINS] = slot(task, 0)[index];
    set_deadline(task, now_s() + task->timeout_s);
}

void expire(Card *card) {
    card->deadline_s = 0, card->expired = 1;
    for (int channel = 0; channel < card->outputs; channel++)
        if (!isnan(card->expiry_v[channel])) card->output_v[channel] = card->expiry_v[channel];
}

API int32_t DAQmxControlWatchdogTask(Task *task, int32_t action) {
    TRY(check(task));
    if (task->kind != WATCHDOG) return breach(-200635, "This is no watchdog task.");
    catch_up();
    if (action == CLEAR_EXPIRATION) {
        if (card_of(task)->expired && card_of(task)->needs_reset) return fail(-201478, "Reset the device.");
        EACH_GUARDED(card, task) card->expired = 0;
        return 0;
    }
    if (!task->running) return breach(-200473, "Start the task first.");
    TRY(injected(FEED));
    if (card_of(task)->expired) return fail(-200644, "The watchdog has expired.");
    return set_deadline(task, now_s() + task->timeout_s), 0;
}
