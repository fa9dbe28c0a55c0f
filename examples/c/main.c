// Runs three case studies in the event loop of loop.c, and checks them against their references.
// Usage: example FMU_FOLDER REFERENCE_FOLDER

#include <math.h>
#include <stdio.h>

#include "loop.h"
#include "reference.h"

// The FMU's outputs come first among its ports, in the order of the reference's columns.
typedef struct {
    peer base;
    reference expected;
    size_t input;
    int actions, crossings;
    double wrap_time;
} bench;

static fmuw_status receive(peer *base, double time, const fmuw_bag *outputs) {
    bench *self = (bench *)base;
    fmuw_status status;
    size_t count, port;
    double value;
    TRY(fmuw_bag_count(outputs, &count));
    for (size_t i = 0; i < count; ++i) {
        TRY(fmuw_bag_port(outputs, i, &port));
        TRY(fmuw_bag_get_float(outputs, i, 0, &value));
        if (port < self->expected.columns) {
            reference_compare(&self->expected, port, time, value, self->wrap_time);
        } else if (++self->crossings % 3 == 0) {
            base->next_time = time;
        }
    }
done:
    return status;
}

// Where 0.8 sin(2 pi 50 t) meets this flank of a 1600 Hz triangle that starts at +1.
static double switching_time(int flank) {
    double time = flank / 3200.0;
    for (int i = 0; i < 12; ++i) {
        double wave = 0.8 * sin(100 * acos(-1) * time);
        time = (flank + (flank % 2 ? 1 + wave : 1 - wave) / 2) / 3200;
    }
    return time;
}

static fmuw_status modulate(peer *base, fmuw_bag *inputs) {
    bench *self = (bench *)base;
    base->next_time = switching_time(++self->actions);
    return fmuw_bag_add_float(inputs, self->input, self->actions % 2 ? 1 : -1, 0);
}

static fmuw_status turn_valve(peer *base, fmuw_bag *inputs) {
    bench *self = (bench *)base;
    bool is_open = self->actions++ > 0;
    base->next_time = is_open ? INFINITY : 4.05;
    return fmuw_bag_add_bool(inputs, self->input, is_open);
}

static fmuw_status remove_predators(peer *base, fmuw_bag *inputs) {
    base->next_time = INFINITY;
    return fmuw_bag_add_float(inputs, ((bench *)base)->input, -1.2, 0);
}

static fmuw_status count_outside(fmuw_options *options) {
    fmuw_status status;
    TRY(fmuw_options_start_number(options, "removal", 0));
    TRY(fmuw_options_watch(options, "crowded", "Y", 0, FMUW_CROSS_RISING, 3));
    TRY(fmuw_options_perturb(options, "cull", "Y", FMUW_PERTURB_ADD));
done:
    return status;
}

static fmuw_status co_simulate(fmuw_options *options) {
    fmuw_status status;
    TRY(fmuw_options_set_text(options, "interface_type", "cs"));
    TRY(fmuw_options_set_text(options, "solver", "auto"));
    TRY(fmuw_options_set_number(options, "step_size", 0.5));
done:
    return status;
}

typedef struct {
    const char *name, *archive, *input;
    double first_action;
    fmuw_status (*act)(peer *, fmuw_bag *);
    fmuw_status (*prepare)(fmuw_options *);
    double wrap_time;
} study;

static void print_log(void *context, const char *message) {
    fprintf(context, "%s\n", message);
}

static bool check(const study *task, const char *fmu_folder, const char *reference_folder) {
    bench self = {.base = {task->first_action, task->act, receive}, .wrap_time = task->wrap_time};
    if (!reference_read(&self.expected, reference_folder, task->name)) return false;
    const double *times = self.expected.times;
    char path[4096];
    snprintf(path, sizeof path, "%s/%s", fmu_folder, task->archive);

    fmuw_status status;
    fmuw_fmu *fmu = NULL;
    fmuw_options *options = NULL;
    fmuw_model *model = NULL;
    TRY(fmuw_check_version(FMUW_VERSION_MAJOR, FMUW_VERSION_MINOR));
    TRY(fmuw_fmu_open(path, &fmu));
    TRY(fmuw_options_new(&options));
    TRY(fmuw_options_set_text(options, "solver", "rk45"));
    TRY(fmuw_options_set_number(options, "tolerance", 1e-10));
    TRY(fmuw_options_send(options, NULL, FMUW_SEND_SAMPLED, times[1], false));
    TRY(fmuw_options_log(options, print_log, stderr));
    TRY(task->prepare ? task->prepare(options) : FMUW_OK);
    TRY(fmuw_model_new(fmu, options, &model));
    TRY(fmuw_port_find(model, FMUW_LIST_INPUTS, task->input, &self.input));
    TRY(run(model, &self.base, times[ROWS - 1]));
done:
    if (status != FMUW_OK) fprintf(stderr, "%s\n", fmuw_last_error());
    fmuw_model_free(model);
    fmuw_options_free(options);
    fmuw_fmu_free(fmu);
    return status == FMUW_OK && reference_report(&self.expected, task->archive);
}

int main(int count, char **arguments) {
    if (count != 3) {
        fprintf(stderr, "usage: %s FMU_FOLDER REFERENCE_FOLDER\n", arguments[0]);
        return 2;
    }
    // The last barrel fills just as the tank runs dry, so it may end full or empty.
    const double tank_is_dry = 16.8088;
    const study studies[] = {
        {"inverter", "inverter.fmi1.fmu", "sw", switching_time(0), modulate, NULL, INFINITY},
        {"barrel_valve", "barrel.fmi2.fmu", "valve", 2.05, turn_valve, NULL, tank_is_dry},
        {"barrel_valve", "barrel.fmi3.fmu", "valve", 2.05, turn_valve, co_simulate, tank_is_dry},
        {"lotka_volterra", "lotka_volterra.fmi3.fmu", "cull", INFINITY, remove_predators,
         count_outside, INFINITY},
    };
    bool all_match = true;
    for (size_t i = 0; i < sizeof studies / sizeof *studies; ++i) {
        all_match &= check(&studies[i], arguments[1], arguments[2]);
    }
    return all_match ? 0 : 1;
}
