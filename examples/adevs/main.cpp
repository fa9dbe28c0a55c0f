// Puts a heated cell under a thermostat in adevs, and checks the switching times against their
// closed form. Usage: example HEAT_CELL.fmu

#include <cmath>
#include <iostream>

#include "adapter.hpp"

constexpr double STOP_TIME = 10, DELAY = 0.1, ALLOWED_ERROR = 1e-6;
constexpr double HOT = 40, COLD = 30, HEAT_ON = 100, HEAT_OFF = 40;

// Switches on at time 0, when the cell is due too, which makes a confluent transition. It answers
// each crossing after a delay, which makes an external one in the middle of a solver's step.
struct Thermostat : adevs::Atomic<double> {
    const adevs::pin_t hot, cold, heat;
    std::vector<double> crossings;
    double now = 0, wait = 0, answer = HEAT_ON;

    double ta() override { return wait; }
    void output_func(Adapter::Values &sent) override { sent.emplace_back(heat, answer); }
    void delta_int() override { now += std::exchange(wait, adevs_inf<double>()); }
    void delta_ext(double elapsed, const Adapter::Values &in) override {
        crossings.push_back(now += elapsed);
        answer = in.front().pin == hot ? HEAT_OFF : HEAT_ON;
        wait = DELAY;
    }
    void delta_conf(const Adapter::Values &in) override {
        delta_int();
        delta_ext(0, in);
    }
};

// T' = heat - 2 T from T = 20, so the distance of T from heat / 2 decays as exp(-2 t).
static std::vector<double> exact_crossings() {
    std::vector<double> times;
    for (double time = 0, temperature = 20;; time += DELAY) {
        bool is_on = times.size() % 2 == 0;
        double rest = (is_on ? HEAT_ON : HEAT_OFF) / 2, level = is_on ? HOT : COLD;
        time += std::log((temperature - rest) / (level - rest)) / 2;
        if (time > STOP_TIME) return times;
        times.push_back(time);
        temperature = rest + (level - rest) * std::exp(-2 * DELAY);
    }
}

static std::vector<double> simulated_crossings(const std::string &path) {
    fmuw::Options options;
    options.set_number("tolerance", 1e-10).start_value("Tleft", 0.0);
    options.watch("hot", "T", 0, FMUW_CROSS_RISING, HOT);
    options.watch("cold", "T", 0, FMUW_CROSS_FALLING, COLD);
    auto cell = std::make_shared<Adapter>(fmuw::Model(fmuw::Fmu(path), options));
    auto thermostat = std::make_shared<Thermostat>();

    auto graph = std::make_shared<adevs::Graph<double>>();
    graph->add_atomic(cell);
    graph->add_atomic(thermostat);
    auto link = [&](adevs::pin_t from, adevs::pin_t to, auto receiver) {
        graph->connect(from, to);
        graph->connect(to, receiver);
    };
    fmuw::Model &model = cell->model;
    link(cell->outputs[model.find_port(FMUW_LIST_OUTPUTS, "hot")], thermostat->hot, thermostat);
    link(cell->outputs[model.find_port(FMUW_LIST_OUTPUTS, "cold")], thermostat->cold, thermostat);
    link(thermostat->heat, cell->inputs[model.find_port(FMUW_LIST_INPUTS, "Tleft")], cell);

    adevs::Simulator<double> simulator(graph);
    while (simulator.nextEventTime() <= STOP_TIME) simulator.execNextEvent();
    model.finish(STOP_TIME);
    return thermostat->crossings;
}

int main(int count, char **arguments) try {
    if (count != 2) throw std::invalid_argument("usage: example HEAT_CELL.fmu");
    std::vector<double> found = simulated_crossings(arguments[1]), exact = exact_crossings();
    double error = 0;
    for (std::size_t i = 0; i < std::min(found.size(), exact.size()); ++i)
        error = std::max(error, std::abs(found[i] - exact[i]));
    std::cout << found.size() << " of " << exact.size() << " crossings, largest error " << error
              << " s\n";
    return found.size() == exact.size() && error <= ALLOWED_ERROR ? 0 : 1;
} catch (const std::exception &error) {
    std::cerr << error.what() << '\n';
    return 2;
}
