/* An FMI 2 Co-Simulation FMU that keeps state outside its instance. See isolation.rs. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#ifdef _WIN32
#include <windows.h>
#define _exit(code) TerminateProcess(GetCurrentProcess(), code)
#endif

static double values[4]; /* deed, instances, random, is_at_desk */

void *fmi2Instantiate(void) {
    values[1] += 1;
    values[2] = rand();
    values[3] = access("m", F_OK) == 0;
    return chdir("/") == 0 ? values : NULL;
}

int fmi2ExitInitializationMode(void) {
    if (getenv("UNTIDY_DAMAGE")) abort();
    if (values[0] == 1) putenv(strdup("UNTIDY_DAMAGE=1"));
    if (values[0] == 2) _exit(7);
    printf("deed %g\n", values[0]);
    return 0;
}

int fmi2GetReal(void *self, const unsigned *references, size_t count, double *out) {
    for (size_t k = 0; k < count; k++) out[k] = values[references[k]];
    return 0;
}

int fmi2SetReal(void *self, const unsigned *references, size_t count, const double *in) {
    for (size_t k = 0; k < count; k++) values[references[k]] = in[k];
    return 0;
}

int fmi2SetupExperiment(void) { return 0; }
int fmi2EnterInitializationMode(void) { return 0; }
int fmi2DoStep(void) { return 0; }
int fmi2Terminate(void) { return 0; }
void fmi2FreeInstance(void) {}
