/* All that differs between Windows and POSIX. STANDIN_STATE names the state's file. */
#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#define NOGDI
#define NOUSER
#include <windows.h>
#endif

#include "standin.h"

enum { PATH_LENGTH = 4096 };

#ifdef _WIN32

/* Not from getenv, whose copy of the environment misses what Python sets. */
static const wchar_t *state_path(void) {
    static wchar_t path[PATH_LENGTH];
    return GetEnvironmentVariableW(L"STANDIN_STATE", path, PATH_LENGTH) ? path : NULL;
}

static HANDLE open_state(void) {
    DWORD shared = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
    return CreateFileW(state_path(), GENERIC_READ | GENERIC_WRITE, shared, NULL, OPEN_EXISTING, 0, NULL);
}

State *map_new_state(void) {
    static wchar_t mapped[PATH_LENGTH];
    const wchar_t *path = state_path();
    if (!path || !wcscmp(path, mapped)) return NULL;
    wcscpy(mapped, path);
    HANDLE file = open_state(), mapping = CreateFileMappingW(file, NULL, PAGE_READWRITE, 0, 0, NULL);
    State *found = MapViewOfFile(mapping, FILE_MAP_WRITE, 0, 0, 0);
    if (!found) abort();
    CloseHandle(mapping), CloseHandle(file);
    return found;
}

FILE *open_log(void) {
    wchar_t path[PATH_LENGTH + 4];
    return _wfopen(wcscat(wcscpy(path, state_path()), L".log"), L"abN");
}

intptr_t reserve(int resource) {
    HANDLE file = open_state();
    if (LockFile(file, resource, 1, 1, 0)) return (intptr_t)file; /* past the data: a locked byte cannot be read */
    return CloseHandle(file), 0;
}

void release(intptr_t reservation) { CloseHandle((HANDLE)reservation); }

double real_s(void) {
    LARGE_INTEGER counts, counts_per_s;
    QueryPerformanceCounter(&counts), QueryPerformanceFrequency(&counts_per_s);
    return (double)counts.QuadPart / counts_per_s.QuadPart;
}

void sleep_s(double seconds) { Sleep(1e3 * seconds); }

API int standin_QueryPerformanceCounter(int64_t *counts) { return *counts = 1e9 * glance_s(), 1; }

API int standin_QueryPerformanceFrequency(int64_t *counts_per_s) { return *counts_per_s = 1000000000, 1; }

#else

#include <fcntl.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

static int open_state(void) { return open(getenv("STANDIN_STATE"), O_RDWR | O_CLOEXEC); }

State *map_new_state(void) {
    static char mapped[PATH_LENGTH];
    const char *path = getenv("STANDIN_STATE");
    if (!path || !strcmp(path, mapped)) return NULL;
    snprintf(mapped, sizeof mapped, "%s", path);
    int file = open_state();
    State *found = mmap(NULL, sizeof *found, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (found == MAP_FAILED) abort();
    close(file);
    return found;
}

FILE *open_log(void) {
    char path[PATH_LENGTH + 4];
    snprintf(path, sizeof path, "%s.log", getenv("STANDIN_STATE"));
    return fopen(path, "ae");
}

intptr_t reserve(int resource) {
    int file = open_state();
    struct flock byte = {.l_type = F_WRLCK, .l_start = resource, .l_len = 1};
    return fcntl(file, F_OFD_SETLK, &byte) ? close(file), 0 : file;
}

void release(intptr_t reservation) { close(reservation); }

double real_s(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

void sleep_s(double seconds) { usleep(1e6 * seconds); }

API int standin_clock_gettime(clockid_t id, struct timespec *time) {
    double time_s = glance_s();
    time->tv_sec = time_s;
    time->tv_nsec = 1e9 * (time_s - time->tv_sec);
    return 0;
}

#endif
