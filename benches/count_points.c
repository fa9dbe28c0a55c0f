/* Stands in front of an FMI 2 Model Exchange library and counts what any importer makes it compute.
 * The calls that are not defined here are found in the real library, which this one links to. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

/* The time and a hash of the states, as they are set and as they were at the last question. */
static double time_set, time_asked;
static uint64_t states_set, states_asked = 1;
static long points, derivatives, indicators;

#define FORWARD(name, ...)                                                                        \
    static __typeof__(name) *real;                                                                \
    if (!real) real = dlsym(RTLD_NEXT, #name);                                                    \
    return real(__VA_ARGS__)

static void note_question(void) {
    points += time_set != time_asked || states_set != states_asked;
    time_asked = time_set;
    states_asked = states_set;
}

int fmi2SetTime(void *instance, double time) {
    time_set = time;
    FORWARD(fmi2SetTime, instance, time);
}

int fmi2SetContinuousStates(void *instance, const double *states, size_t count) {
    states_set = 0;
    for (size_t state = 0; state < count; state++) {
        uint64_t bits;
        memcpy(&bits, &states[state], sizeof bits);
        states_set = (states_set ^ states_set >> 29 ^ bits) * 0x9e3779b97f4a7c15u;
    }
    FORWARD(fmi2SetContinuousStates, instance, states, count);
}

int fmi2GetDerivatives(void *instance, double *values, size_t count) {
    note_question();
    derivatives++;
    FORWARD(fmi2GetDerivatives, instance, values, count);
}

int fmi2GetEventIndicators(void *instance, double *values, size_t count) {
    note_question();
    indicators++;
    FORWARD(fmi2GetEventIndicators, instance, values, count);
}

int fmi2CompletedIntegratorStep(void *instance, int is_final, int *has_event, int *has_ended) {
    note_question();
    FORWARD(fmi2CompletedIntegratorStep, instance, is_final, has_event, has_ended);
}

#define GETTER(name)                                                                              \
    int name(void *instance, const unsigned *references, size_t count, void *values) {            \
        note_question();                                                                          \
        FORWARD(name, instance, references, count, values);                                       \
    }

GETTER(fmi2GetReal)
GETTER(fmi2GetInteger)
GETTER(fmi2GetBoolean)

/* Into the working folder. */
int fmi2Terminate(void *instance) {
    FILE *file = fopen("counts.txt", "w");
    if (file) {
        fprintf(file, "%ld %ld %ld\n", points, derivatives, indicators);
        fclose(file);
    }
    FORWARD(fmi2Terminate, instance);
}
