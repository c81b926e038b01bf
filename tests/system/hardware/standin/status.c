/* Errors, injected faults, and the log of calls. */
#include "standin.h"

static _Thread_local char last_error[512];

int32_t fail(int32_t code, const char *text) {
    snprintf(last_error, sizeof last_error, "%s\n\nStatus Code: %d", text, code);
    return code;
}

/* A mistake of the caller, which no state of the bench excuses. */
int32_t breach(int32_t code, const char *text) {
    state->breaches++;
    note("breach %d %s", code, text);
    return fail(code, text);
}

int32_t injected(Call call) {
    for (Fault *fault = state->faults; fault < state->faults + state->fault_count; fault++) {
        if (fault->call != (int)call || !fault->times || fault->after-- > 0) continue;
        fault->times--, fault->after = fault->every - 1;
        spend(fault->stall_s);
        if (fault->code) return fault->code < 0 ? fail(fault->code, "An injected fault.") : fault->code;
    }
    return 0;
}

void note(const char *format, ...) {
    FILE *log = open_log();
    va_list arguments;
    va_start(arguments, format);
    vfprintf(log, format, arguments);
    va_end(arguments);
    fputc('\n', log);
    fclose(log);
}

API int32_t DAQmxGetExtendedErrorInfo(char *text, uint32_t size) {
    snprintf(text, size, "%s", last_error);
    return 0;
}

API int32_t DAQmxGetErrorString(int32_t code, char *text, uint32_t size) {
    snprintf(text, size, "The stand-in's text for %d.", code);
    return 0;
}
