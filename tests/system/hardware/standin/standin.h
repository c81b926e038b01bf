/* What the stand-in's files share. Only one thread calls the driver at a time, so nothing locks. */
#define _GNU_SOURCE
#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "state.h"

#ifdef _WIN32
#define API __declspec(dllexport)
#else
#define API __attribute__((visibility("default")))
#endif
#define TRY(call) do { int32_t status_ = (call); if (status_ < 0) return status_; } while (0)

enum { PINS = 32, TASKS = 32, DEPTH = 64 };
enum { SINGLE_POINT = 12522, POLL = 12524, INTERRUPT = 12523, RSE = 10083, NRSE = 10078, DIFFERENTIAL = 10106 };
typedef enum { EMPTY, INPUT, OUTPUT, WATCHDOG } Kind;
typedef enum { COMMIT, START, STOP, WAIT, READ, WRITE, FEED } Call;

typedef struct {
    int open, card, count, running, timed, polls, warns, halted;
    intptr_t lock;
    Kind kind;
    int channels[PINS], terminals[PINS];
    double low_v[PINS], high_v[PINS];
    char source[64];
    double rate_hz, convert_hz, timeout_s, converter_v;
    int64_t warm_up, waits, waited_edge, reads;
    int64_t given, taken; /* samples put into the card's memory, and taken out. The clock's edges give an input's */
    double memory_v[DEPTH][PINS];
} Task;

typedef struct {
    Task *owner; /* NULL while no clock runs */
    int64_t edge;
    double next_s, period_s;
} SampleClock;

extern State *state;
extern Task tasks[TASKS], *tasks_end; /* none past that is open */
extern SampleClock sample_clock;

/* system.c */
State *map_new_state(void); /* NULL if it is mapped already */
FILE *open_log(void);
intptr_t reserve(int resource); /* 0 if it is taken. Like a real reservation, it ends with its process */
void release(intptr_t reservation);
double real_s(void);
void sleep_s(double seconds);

/* time.c */
double uniform(int64_t *seed);
double now_s(void);
double glance_s(void);
void spend(double seconds);
void spend_until(double time_s);

/* generators.c */
void attach(void);
void evolve_until(double time_s);
double input_v(int pin, double ahead_s);

/* converters.c */
double scan_s(const Task *task);
void convert(Task *task, double *volts);
void latch(const Task *task, const double *volts);
void catch_up(void);

/* setup.c */
API int32_t DAQmxCreateTask(const char *name, Task **made);
int32_t objection(const Task *task, Objection moment);

/* watchdog.c */
int32_t check_watchdog(const Task *task);
void set_deadline(const Task *task, double time_s);
void arm(Task *task);
void expire(Card *card);

/* status.c */
int32_t fail(int32_t code, const char *text);
int32_t breach(int32_t code, const char *text);
int32_t injected(Call call);
void note(const char *format, ...);

/* devices.c */
int find_card(const char *name, size_t length);
int32_t give(const void *values, size_t count, size_t item_bytes, va_list arguments);
int has_mode(const Card *card, int channel, int terminal);
double covering_range_v(double volts);

static inline Card *card_of(const Task *task) { return &state->cards[task->card]; }

static inline double *slot(Task *task, int64_t sample) { return task->memory_v[sample & (DEPTH - 1)]; }

static inline const char *next_slash(const char *text) { return text + strcspn(text, "/"); }

static inline int32_t check(const Task *task) {
    if (task < tasks || task >= tasks + TASKS || !task->open) return breach(-200088, "No such task.");
    return task->kind && card_of(task)->unplugged ? fail(-88705, "The device is not present.") : 0;
}
