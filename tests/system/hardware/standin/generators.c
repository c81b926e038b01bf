/* The circuits behind the pins. */
#include "standin.h"

#define LONGEST_SPAN_S 0.25 /* of a pause, the generators live only this much */

enum { U, V, FILTERED_U, STATES };

State *state;
static double evolved_s;

void attach(void) {
    State *found = map_new_state();
    if (found) state = found, evolved_s = now_s();
}

static double output_v(int pin) { return pin < 0 ? 0 : state->cards[pin / PINS].output_v[pin % PINS]; }

static inline void slopes(const Generator *g, const double *x, double K, double S, double *slope) {
    double u = x[U], v = x[V], bend = g->quintic * u * u * u * u * u;
    if (g->model == FHN_CUBIC) {
        slope[U] = u * (u - g->a) * (1 - u) - v + K - bend;
        slope[V] = g->eps * (u - g->I - S);
    } else {
        slope[U] = (u - u * u * u / 3 - v + K - bend) / g->eps;
        slope[V] = g->model == FHN_LEAKY ? g->gamma * u - v + g->beta + S : u + g->a + S;
    }
    slope[V] -= g->leak * v;
    slope[FILTERED_U] = g->pole_tu ? (u - x[FILTERED_U]) / g->pole_tu : 0;
}

static double longest_step_tu(const Generator *g, double u, double K) {
    double step_tu = (g->model == FHN_CUBIC ? 0.25 : g->eps) / fmax(3, u * u + fabs(K));
    return g->pole_tu ? fmin(step_tu, g->pole_tu / 2) : step_tu;
}

/* By RK4, with the inputs held. */
static void integrate(Generator *g, double span_tu, double K, double S) {
    double x[STATES] = {g->u, g->v, g->filtered_u};
    for (double left = span_tu, h; left > 1e-12; left -= h) {
        h = fmin(left, longest_step_tu(g, x[U], K));
        double slope[STATES] = {0}, sum[STATES] = {0}, trial[STATES];
        for (int stage = 0; stage < 4; stage++) {
            for (int i = 0; i < STATES; i++) trial[i] = x[i] + (stage == 3 ? h : h / 2) * slope[i];
            slopes(g, trial, K, S, slope);
            for (int i = 0; i < STATES; i++) sum[i] += (stage % 3 ? 2 : 1) * slope[i];
        }
        for (int i = 0; i < STATES; i++) x[i] += h / 6 * sum[i];
    }
    g->u = x[U], g->v = x[V], g->filtered_u = x[FILTERED_U];
}

static void evolve(Generator *g, double span_s) {
    double K = g->input_gain * (output_v(g->ao) + g->input_offset_v), S = g->input_gain * output_v(g->slow_ao);
    if (!g->loopback) integrate(g, span_s / g->time_unit_s, K, S);
}

void evolve_until(double time_s) {
    for (int index = 0; index < state->generator_count; index++)
        evolve(&state->generators[index], fmin(time_s - evolved_s, LONGEST_SPAN_S));
    if (time_s > evolved_s) evolved_s = time_s;
}

static double normal(void) {
    double size = sqrt(-2 * log(uniform(&state->noise_seed)));
    return size * cos(2 * M_PI * uniform(&state->noise_seed));
}

/* What a pin will show so long from now, if the outputs hold. */
double input_v(int pin, double ahead_s) {
    for (const Generator *wired = state->generators; wired < state->generators + state->generator_count; wired++) {
        if (wired->ai != pin && wired->slow_ai != pin) continue;
        Generator g = *wired;
        if (ahead_s) evolve(&g, ahead_s);
        double value = g.ai != pin ? g.v : g.loopback ? output_v(g.ao) : g.pole_tu ? g.filtered_u : g.u;
        return g.offset_v + g.volts_per_unit * value + (g.noise_v ? g.noise_v * normal() : 0);
    }
    return 0;
}

API void standin_run_alone(Generator *g, double span_tu) { integrate(g, span_tu, 0, 0); }
