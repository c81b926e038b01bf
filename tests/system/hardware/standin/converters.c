/* The converters, and what happens at each edge of the sample clock. */
#include "standin.h"

#define AT_ONCE_S 1e-9

SampleClock sample_clock;

static double quantised(double volts, double range_v) {
    double code = rint(volts / range_v * 32768);
    return (code > 32767 ? 32767 : code < -32768 ? -32768 : code) * range_v / 32768;
}

double scan_s(const Task *task) { return task->convert_hz ? task->count / task->convert_hz : 0; }

/* Converts the inputs whose turn in the scan comes in this span from now. */
static void scan(Task *task, double *volts, double from_s, double to_s) {
    const Card *card = card_of(task);
    for (int index = 0; index < task->count && state->generator_count; index++) {
        double turn_s = task->convert_hz ? index / task->convert_hz : 0, ahead_s = state->scan_skew ? turn_s : 0;
        if (turn_s < from_s || turn_s >= to_s) continue;
        int pin = task->card * PINS + task->channels[index];
        double seen_v = input_v(pin, ahead_s);
        if (task->terminals[index] == DIFFERENTIAL && !card->simultaneous)
            seen_v -= input_v(pin + card->pairs_in_a_run, ahead_s);
        if (index && task->convert_hz && card->ghost_s) /* the first input has long had the converter */
            seen_v += (task->converter_v - seen_v) * exp(-1 / (task->convert_hz * card->ghost_s));
        task->converter_v = seen_v;
        volts[index] = quantised(seen_v, covering_range_v(task->high_v[index]));
    }
}

void convert(Task *task, double *volts) { scan(task, volts, 0, INFINITY); }

void latch(const Task *task, const double *volts) {
    Card *card = card_of(task);
    for (int index = 0; index < task->count && !card->expired; index++) {
        int channel = task->channels[index];
        card->output_v[channel] = volts[index];
        if (fabs(volts[index]) > card->peak_v[channel]) card->peak_v[channel] = fabs(volts[index]);
    }
}

static void give_next_output(Task *task) {
    if (task->taken == task->given) {
        if (state->no_write == UNDERFLOW_ERROR) task->halted = -200018;
        return;
    }
    const double *volts = slot(task, ++task->taken);
    latch(task, volts);
    if (sample_clock.edge == 1) note("first edge %s %g", card_of(task)->name, volts[0]);
}

static int is_clocked(const Task *task, Kind kind) { return task->running && task->timed && task->kind == kind; }

static void pass_edge(void) {
    double settling_s = state->scan_skew && isinf(state->settling_s) ? AT_ONCE_S : state->settling_s;
    int64_t edge = ++sample_clock.edge;
    evolve_until(sample_clock.next_s);
    for (Task *task = tasks; task < tasks_end; task++)
        if (is_clocked(task, INPUT)) scan(task, slot(task, edge), 0, settling_s);
    for (Task *task = tasks; task < tasks_end; task++)
        if (is_clocked(task, OUTPUT) && !task->halted) give_next_output(task);
    for (Task *task = tasks; task < tasks_end; task++)
        if (is_clocked(task, INPUT)) scan(task, slot(task, edge), settling_s, INFINITY);
    sample_clock.next_s += sample_clock.period_s;
}

/* Lets all happen that was due since the last call. */
void catch_up(void) {
    double time_s = now_s();
    while (sample_clock.owner && sample_clock.next_s <= time_s) pass_edge();
    if (!sample_clock.owner) evolve_until(time_s);
    for (Card *card = state->cards; card < state->cards + state->card_count; card++)
        if (card->deadline_s && time_s >= card->deadline_s) expire(card);
}

API void standin_pass_time(double seconds) {
    attach();
    spend(seconds);
    catch_up();
}
