/* An FMU with a clock of each kind, which returns Error for any call that FMI 3 forbids on them.

   tuned     ticks at 0.05, and then each `period`
   growing   ticks after 0.1, 0.2, 0.3 and so on
   trigger   adds `addend` to `sum`, which starts at 100, and makes `echo` tick
   alarm     ticks `delay` after the last trigger
   crossing  ticks when the time passes 0.27, 0.54 and so on */
#include <stdbool.h>
#include <stdlib.h>

enum { TENTH, THIRD, TUNED, GROWING, TRIGGER, ALARM, CROSSING, ECHO, CLOCKS };
enum { TIMES = 10, ADDEND = 20, SUM, PERIOD = 30, DELAY, REFERENCES = 33 };
enum { NOT_YET_KNOWN, UNCHANGED, CHANGED };
enum Mode { INITIALIZING, EVENT, ADVANCING };

typedef struct {
    enum Mode mode;
    bool active[CLOCKS], uses_events, returns_early;
    int ticks[CLOCKS], alarm;
    double time, values[REFERENCES];
} Model;
typedef const unsigned *References;

#define REQUIRE(condition) if (!(condition)) return 3
#define EACH(i) for (size_t i = 0; i < count; i++)

static double next_crossing(Model *m) { return 0.27 * (m->ticks[CROSSING] + 1); }

static bool is_accessible(Model *m, unsigned reference) {
    if (reference >= PERIOD) return true;
    if (m->mode == INITIALIZING) return reference >= ADDEND;
    return m->mode == EVENT && m->active[reference >= ADDEND ? TRIGGER : reference - TIMES];
}

void *fmi3InstantiateModelExchange(void) {
    Model *m = calloc(1, sizeof *m);
    *m = (Model){.values = {[ADDEND] = 1, [SUM] = 100, [PERIOD] = 0.2, [DELAY] = 0.05}, .uses_events = true};
    return m;
}

void *fmi3InstantiateCoSimulation(void *name, void *token, void *resources, bool visible, bool logs,
                                  bool uses_events, bool returns_early) {
    Model *m = fmi3InstantiateModelExchange();
    m->uses_events = uses_events;
    m->returns_early = returns_early;
    return m;
}

void fmi3FreeInstance(Model *m) { free(m); }
int fmi3Terminate(Model *m) { return 0; }
int fmi3ExitInitializationMode(Model *m) { REQUIRE(m->uses_events); m->mode = EVENT; return 0; }
int fmi3EnterContinuousTimeMode(Model *m) { m->mode = ADVANCING; return 0; }
int fmi3EnterStepMode(Model *m) { m->mode = ADVANCING; return 0; }
int fmi3SetTime(Model *m, double time) { m->time = time; return 0; }
int fmi3GetEventIndicators(Model *m, double *z) { *z = m->time - next_crossing(m); return 0; }
int fmi3SetFMUState(Model *m, Model *state) { *m = *state; return 0; }
int fmi3FreeFMUState(Model *m, Model **state) { free(*state); return 0; }

int fmi3GetFMUState(Model *m, Model **state) {
    if (!*state) *state = malloc(sizeof *m);
    **state = *m;
    return 0;
}

int fmi3EnterInitializationMode(Model *m, bool has_tolerance, double tolerance, double start) {
    m->time = start;
    return 0;
}

int fmi3EnterEventMode(Model *m) {
    m->mode = EVENT;
    m->active[CROSSING] = m->time >= next_crossing(m);
    return 0;
}

int fmi3DoStep(Model *m, double time, double size, bool forget, bool *event, bool *end, bool *early,
               double *reached) {
    REQUIRE(m->mode == ADVANCING);
    *event = time + size >= next_crossing(m);
    *early = *event && m->returns_early;
    *reached = m->time = *early ? next_crossing(m) : time + size;
    return 0;
}

int fmi3SetClock(Model *m, References clocks, size_t count, const bool *values) {
    EACH(i) {
        REQUIRE(m->mode == EVENT && clocks[i] < CROSSING && values[i] && !m->active[clocks[i]]);
        m->active[clocks[i]] = true;
    }
    m->active[ECHO] = m->active[TRIGGER];
    return 0;
}

int fmi3GetClock(Model *m, References clocks, size_t count, bool *values) {
    EACH(i) {
        REQUIRE(m->mode == EVENT && (clocks[i] == CROSSING || m->active[TRIGGER]));
        values[i] = m->active[clocks[i]];
    }
    return 0;
}

int fmi3GetFloat64(Model *m, References references, size_t count, double *values) {
    EACH(i) {
        REQUIRE(is_accessible(m, references[i]));
        values[i] = references[i] < ADDEND ? m->time : m->values[references[i]];
        if (references[i] == SUM && m->mode == EVENT) values[i] += m->values[ADDEND];
    }
    return 0;
}

int fmi3SetFloat64(Model *m, References references, size_t count, const double *values) {
    EACH(i) {
        REQUIRE(is_accessible(m, references[i]));
        m->values[references[i]] = values[i];
    }
    return 0;
}

int fmi3UpdateDiscreteStates(Model *m) {
    if (m->active[ALARM]) m->alarm = NOT_YET_KNOWN;
    if (m->active[TRIGGER]) {
        m->values[SUM] += m->values[ADDEND];
        m->alarm = CHANGED;
    }
    for (int clock = 0; clock < CLOCKS; clock++) {
        m->ticks[clock] += m->active[clock];
        m->active[clock] = false;
    }
    return 0;
}

int fmi3GetIntervalDecimal(Model *m, References clock, size_t count, double *interval, int *qualifier) {
    REQUIRE(m->mode != ADVANCING && count == 1 && (*clock == TUNED || *clock == GROWING || *clock == ALARM));
    *interval = *clock == GROWING ? (m->ticks[GROWING] + 1) / 10.0 : m->values[*clock == TUNED ? PERIOD : DELAY];
    *qualifier = *clock == ALARM ? m->alarm : CHANGED;
    if (*clock == ALARM && m->alarm == CHANGED) m->alarm = UNCHANGED;
    return 0;
}

int fmi3GetShiftDecimal(Model *m, References clock, size_t count, double *shift) {
    REQUIRE(m->mode == INITIALIZING && *clock == TUNED);
    *shift = 0.05;
    return 0;
}

/* Discard, as the demonstration FMUs of FMI-LS-BUS answer. */
int fmi3SetDebugLogging(void) { return 2; }
