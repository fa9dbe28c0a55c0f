/* y = sin(2 pi t), in steps of its own of 1/64. Before each it shows a tentative, wrong value. */
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

typedef void (*Update)(void *, double, bool, bool, bool, bool, bool *, double *);
typedef struct {
    double time;
    bool returns_early, is_inside, is_tentative;
    void *environment;
    Update update;
} Model;

void *fmi3InstantiateCoSimulation(void *name, void *token, void *resources, bool visible, bool logs,
                                  bool uses_events, bool returns_early, const unsigned *required,
                                  size_t count, void *environment, void *log, Update update) {
    if (update && !(count == 1 && required[0] == 0)) return NULL;
    Model *m = malloc(sizeof *m);
    *m = (Model){.returns_early = returns_early, .environment = environment, .update = update};
    return m;
}

void fmi3FreeInstance(Model *m) { free(m); }
int fmi3EnterInitializationMode(Model *m) { return 0; }
int fmi3ExitInitializationMode(Model *m) { return 0; }
int fmi3Terminate(Model *m) { return 0; }
int fmi3SetFMUState(Model *m, double *state) { m->time = *state; return 0; }
int fmi3FreeFMUState(Model *m, double **state) { free(*state); return 0; }

int fmi3GetFMUState(Model *m, double **state) {
    if (!*state) *state = malloc(sizeof **state);
    **state = m->time;
    return 0;
}

int fmi3GetFloat64(Model *m, const unsigned *references, size_t count, double *values) {
    for (size_t i = 0; i < count; i++) {
        if (m->is_inside && references[i] != 0) return 3;
        values[i] = m->is_tentative ? 9 : sin(6.283185307179586 * m->time);
    }
    return 0;
}

int fmi3DoStep(Model *m, double time, double size, bool forget, bool *event, bool *end, bool *early,
               double *reached) {
    double when;
    m->is_inside = true;
    while (m->time < time + size && !*early) {
        *reached = m->time = fmin((floor(64 * m->time) + 1) / 64, time + size);
        for (int is_final = 0; m->update && is_final < 2; is_final++) {
            m->is_tentative = !is_final;
            m->update(m->environment, m->time, false, true, is_final, m->returns_early, early, &when);
        }
    }
    m->is_inside = false;
    return 0;
}
