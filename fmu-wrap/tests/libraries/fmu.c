/* An FMI 2 Co-Simulation FMU whose one output is what `compute` gave in the last step. */
#include <stdlib.h>

double compute(void);

void *fmi2Instantiate(const char *name, int kind, const char *guid, const char *resources,
                      const void *callbacks, int visible, int logging) {
    return calloc(1, sizeof(double));
}
void fmi2FreeInstance(double *y) { free(y); }
int fmi2SetupExperiment(double *y, int has_tolerance, double tolerance, double start, int has_stop,
                        double stop) {
    return 0;
}
int fmi2EnterInitializationMode(double *y) { return 0; }
int fmi2ExitInitializationMode(double *y) { return 0; }
int fmi2Terminate(double *y) { return 0; }
int fmi2DoStep(double *y, double time, double step, int no_rollback) {
    *y = compute();
    return 0;
}
int fmi2GetReal(double *y, const unsigned *references, size_t count, double *values) {
    for (size_t i = 0; i < count; i++) values[i] = *y;
    return 0;
}
