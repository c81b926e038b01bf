/* The computer's time, real or virtual, and its stalls. */
#include "standin.h"

#define GLANCE_S 2e-7 /* what a look at the virtual clock costs, so that a spin on it ends */

double uniform(int64_t *seed) {
    *seed = (uint64_t)*seed * 6364136223846793005u + 1442695040888963407u;
    return (((uint64_t)*seed >> 11) + 0.5) / 9007199254740992.0;
}

double now_s(void) { return state->real_time ? real_s() : state->now_s; }

/* Virtual time sleeps when it runs ahead, which spares the processor and lets a test act during a run. */
static void hold_back(void) {
    static double virtual_mark_s, real_mark_s;
    if (fabs(state->now_s - virtual_mark_s) < 0.005) return;
    double ahead_s = 0.005 / state->top_speed - (real_s() - real_mark_s);
    if (ahead_s > 0) sleep_s(ahead_s);
    virtual_mark_s = state->now_s, real_mark_s = real_s();
}

static double stall_spacing_s(void) { return -state->stall_every_s * log(uniform(&state->stall_seed)); }

/* When a spin that is to last until then really ends. */
static double past_stalls(double time_s) {
    if (!state->next_stall_s) state->next_stall_s = now_s() + stall_spacing_s();
    while (state->next_stall_s <= time_s) {
        time_s = fmax(time_s, state->next_stall_s + state->stall_s);
        state->next_stall_s += state->stall_s + stall_spacing_s();
        state->stalls++;
    }
    return time_s;
}

void spend_until(double time_s) {
    if (state->stall_every_s) time_s = past_stalls(time_s);
    if (state->real_time) {
        while (real_s() < time_s) continue;
    } else if (time_s > state->now_s) {
        state->now_s = time_s;
        hold_back();
    }
}

void spend(double seconds) {
    if (seconds > 0) spend_until(now_s() + seconds);
}

/* The time as the loop sees it. It still pays for the real clock, for the benchmark. */
double glance_s(void) {
    double time_s = real_s();
    if (!state || state->real_time) return time_s;
    spend(GLANCE_S);
    return state->now_s;
}
