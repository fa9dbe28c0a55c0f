// Tests fmuw.h's refusals and all of fmuw.hpp. Usage: interface FMU_FOLDER. Run by .ci/embedding.

#include <cmath>
#include <cstdlib>
#include <cstring>
#include <iostream>
#include <thread>

#include "fmuw.hpp"

#define EXPECT(condition) expect(condition, __LINE__)
#define REFUSED(call, code, words) \
    EXPECT((call) == FMUW_ERROR_##code && std::strstr(fmuw_last_error(), words))

using fmuw::Bag;
using fmuw::Model;
using fmuw::Options;

static std::string folder;

static void expect(bool holds, int line) {
    if (holds) return;
    std::cerr << "line " << line << " failed; last error: " << fmuw_last_error() << '\n';
    std::exit(1);
}

static fmuw::Fmu fixture(const std::string &name) {
    return fmuw::Fmu(folder + "/" + name + ".fmi3.fmu");
}

static void versions_are_checked() {
    static_assert(FMUW_VERSION_MAJOR == 1);
    REFUSED(fmuw_check_version(FMUW_VERSION_MAJOR + 1, 0), USAGE, "needs fmuw 2.0");
    REFUSED(fmuw_check_version(FMUW_VERSION_MAJOR, FMUW_VERSION_MINOR + 1), USAGE, "needs");
}

static void bad_arguments_are_refused_and_harm_nothing() {
    auto fmu = fixture("inverter");
    fmuw_fmu *missing = fmu.handle();
    REFUSED(fmuw_fmu_open("missing.fmu", &missing), INPUT, "missing.fmu");
    EXPECT(missing == nullptr && fmuw_fmu_free(missing) == FMUW_OK);
    REFUSED(fmuw_fmu_open(nullptr, &missing), USAGE, "`path` is NULL");
    REFUSED(fmuw_fmu_open("\xff", &missing), USAGE, "UTF-8");
    REFUSED(fmuw_bag_new(nullptr), USAGE, "`result` is NULL");
    REFUSED(fmuw_model_start(nullptr), USAGE, "`model` is NULL");

    Options options;
    options.set_number("start_time", 2);
    fmuw_options *chosen = options.handle();
    REFUSED(fmuw_options_set_number(chosen, "solver", 1), INPUT, "no option `solver`");
    REFUSED(fmuw_options_set_text(chosen, "solver", "rk99"), INPUT, "rk45");
    REFUSED(fmuw_options_set_text(chosen, "input_file", "missing.csv"), INPUT, "missing.csv");
    REFUSED(fmuw_options_send(chosen, "iL", 99, 0, false), USAGE, "FMUW_SEND_");
    REFUSED(fmuw_options_watch(chosen, "p", "iL", 0, 99, 0), USAGE, "FMUW_CROSS_");
    REFUSED(fmuw_options_watch(chosen, "p", "iL", 256, FMUW_CROSS_RISING, 0), INPUT, "256");
    REFUSED(fmuw_options_perturb(chosen, "p", "iL", 99), USAGE, "FMUW_PERTURB_");
    REFUSED(fmuw_options_start_value(chosen, "R", Bag().handle()), USAGE, "one message");
    REFUSED(fmuw_options_log(chosen, nullptr, nullptr), USAGE, "`log` is NULL");

    Model model(fmu, options);
    fmuw_model *handle = model.handle();
    Bag bag;
    double number;
    std::int64_t integer;
    const char *text;
    REFUSED(fmuw_model_internal(handle), INPUT, "not started");
    REFUSED(fmuw_model_negotiate(handle, bag.handle(), bag.handle()), USAGE, "in use");
    model.start();
    bag.add(7, UINT64_MAX);
    REFUSED(fmuw_model_external(handle, 2, bag.handle()), INPUT, "port number 7");
    REFUSED(fmuw_model_external(handle, 1, Bag().handle()), INPUT, "time 1");
    REFUSED(fmuw_model_external(handle, 2, nullptr), USAGE, "`inputs` is NULL");
    REFUSED(fmuw_model_earliest_output(handle, 1, 0, &number), USAGE, "no port number 1");
    REFUSED(fmuw_port_name(handle, FMUW_LIST_INPUTS, SIZE_MAX, &text), USAGE, "no port");
    REFUSED(fmuw_port_name(handle, 3, 0, &text), USAGE, "FMUW_LIST_");
    REFUSED(fmuw_event_cause(handle, 0, &text), USAGE, "no cause");
    REFUSED(fmuw_bag_get_float(bag.handle(), 1, 0, &number), USAGE, "no message");
    REFUSED(fmuw_bag_get_float(bag.handle(), 0, 1, &number), USAGE, "no element");
    REFUSED(fmuw_bag_get_int(bag.handle(), 0, 0, &integer), INPUT, "int64_t");
    REFUSED(fmuw_bag_get_string(bag.handle(), 0, 0, &text), INPUT, "not text");
    REFUSED(fmuw_bag_add_binary(bag.handle(), 0, nullptr, 1), USAGE, "1 bytes");
    std::thread([&] {
        REFUSED(fmuw_model_internal(handle), USAGE, "thread");
        REFUSED(fmuw_model_next_time(handle, &number), USAGE, "thread");
        REFUSED(fmuw_model_free(handle), USAGE, "thread");
    }).join();
    EXPECT(model.next_time() == 2 && model.earliest_output(0, 5) == 2);
    model.internal();
    EXPECT(model.next_time() > 2 && !model.has_ended());
}

static void the_log_outlives_its_options_and_cannot_reenter() {
    fmuw_model *handle = nullptr;
    int refusals = 0;
    Options options;
    options.set_flag("log_fmi_calls", true).log([&](const char *) {
        if (!handle) return;
        REFUSED(fmuw_model_internal(handle), USAGE, "in use");
        REFUSED(fmuw_model_free(handle), USAGE, "in use");
        ++refusals;
    });
    Model model(fixture("inverter"), options);
    options = Options();
    handle = model.handle();
    model.start();
    EXPECT(refusals > 0);
    model = Model(fixture("barrel"));
}

static void every_kind_of_value_passes_through() {
    Model model(fixture("feedthrough"), Options().default_sending(FMUW_SEND_AT_EVENTS));
    auto in = [&](const char *name) { return model.find_port(FMUW_LIST_INPUTS, name); };
    const fmuw::Bytes bytes{0, 255, 0};
    Bag inputs, outputs;
    inputs.add(in("float32_in"), 0.5f).add(in("int64_in"), INT64_MIN);
    inputs.add(in("uint64_in"), UINT64_MAX).add(in("boolean_in"), false);
    inputs.add(in("string_in"), "größe").add(in("binary_in"), bytes);
    model.negotiate(inputs, outputs);
    auto out = [&](const char *name) {
        std::size_t index = 0;
        while (outputs.port(index) != model.find_port(FMUW_LIST_OUTPUTS, name)) ++index;
        return index;
    };
    EXPECT(outputs.get<double>(out("float32_out")) == 0.5);
    EXPECT(outputs.get<std::int64_t>(out("int64_out")) == INT64_MIN);
    EXPECT(outputs.get<std::uint64_t>(out("uint64_out")) == UINT64_MAX);
    EXPECT(!outputs.get<bool>(out("boolean_out")));
    EXPECT(outputs.get<std::string>(out("string_out")) == "größe");
    EXPECT(outputs.get<fmuw::Bytes>(out("binary_out")) == bytes);
    EXPECT(Bag().add_ramp(0, 1, -2).slope(0) == -2);
}

static void arrays_go_in_and_out() {
    auto fmu = fixture("arrays");
    const auto port = Model(fmu).ports(FMUW_LIST_OUTPUTS).at(0);
    EXPECT(port.name == "x" && port.type == FMUW_TYPE_FLOAT64 && port.length > 1u);
    Bag elements, values;
    for (std::size_t i = 0; i < *port.length; ++i) elements.add(0, 10 + i);
    Model model(fmu, Options().start_value("x", elements).record("x").record("sum"));
    model.start();
    model.observe(0, values);
    EXPECT(values.length(0) == port.length && !values.length(1) && values.get<double>(0, 1) == 11);
}

static void a_threshold_gives_its_event_and_a_failure_throws() {
    Options options;
    options.set_text("solver", "qss3").state_quantum("x", 1e-9).set_number("tolerance", 1e-9);
    options.send("x", FMUW_SEND_NEVER).set_flag("values_at_events", true);
    options.watch("two", "x", 0, FMUW_CROSS_RISING, 2).perturb("set", "x", FMUW_PERTURB_RESET);
    Model model(fixture("blow_up"), options);
    model.start();
    while (model.event_causes().empty()) model.internal();
    EXPECT(model.event_causes().at(0) == "watch two" && std::abs(model.next_time() - 0.5) < 1e-6);
    EXPECT(model.event_time() == model.next_time());
    Bag before, after;
    model.confluent(Bag().add(0, 3));
    model.event_values(before, after);
    EXPECT(std::abs(before.get<double>(0) - 2) < 1e-6 && after.get<double>(0) == 3);
    EXPECT(model.statistic("events") == 2);

    model = Model(fixture("blow_up"), Options().set_text("solver", "rk45"));
    try {
        for (model.start();;) model.internal();
    } catch (const fmuw::Error &error) {
        EXPECT(error.status() == FMUW_ERROR_SIMULATION && std::strstr(error.what(), "blow_up"));
    }
}

int main(int count, char **arguments) {
    EXPECT(count == 2);
    folder = arguments[1];
    versions_are_checked();
    bad_arguments_are_refused_and_harm_nothing();
    the_log_outlives_its_options_and_cannot_reenter();
    every_kind_of_value_passes_through();
    arrays_go_in_and_out();
    a_threshold_gives_its_event_and_a_failure_throws();
}
