/* An FMI 3 Co-Simulation FMU with y = time. From time 0.5 on, each step runs the statement DEED. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <windows.h>

#ifndef BEFORE
#define BEFORE
#endif
BEFORE

static double now, y;
static char resources[4096];

void *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *folder) {
    return strcpy(resources, folder ? folder : "");
}

int fmi3DoStep(void *self, double time, double step, char final, char *event, char *ends, char *early, double *last) {
    y = now = *last = time + step;
    *event = *ends = *early = 0;
    if (time >= 0.5) {
        DEED;
    }
    return 0;
}

int fmi3GetFloat64(void *self, const unsigned *references, size_t count, double *values) {
    while (count--) values[count] = y;
    return 0;
}

int fmi3SetFloat64(void) { return 0; }
int fmi3EnterInitializationMode(void) { return 0; }
int fmi3ExitInitializationMode(void) { return 0; }
int fmi3Terminate(void) { return 0; }
void fmi3FreeInstance(void) {}
