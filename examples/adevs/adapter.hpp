#pragma once

#include <algorithm>

#include "adevs/adevs.h"
#include "fmuw.hpp"

// A wrapped model whose scalar ports carry numbers. It has a pin for each port, in their order.
class Adapter : public adevs::Atomic<double> {
public:
    using Values = std::list<adevs::PinValue<double>>;

    fmuw::Model model;
    const std::vector<adevs::pin_t> inputs, outputs;

    explicit Adapter(fmuw::Model wrapped)
        : model(std::move(wrapped)),
          inputs(model.ports(FMUW_LIST_INPUTS).size()),
          outputs(model.ports(FMUW_LIST_OUTPUTS).size()) {
        model.start();
    }
    // The infinity of adevs is the largest finite number.
    double ta() override { return std::min(model.next_time() - now, adevs_inf<double>()); }
    void output_func(Values &sent) override {
        model.output(bag);
        for (std::size_t i = 0; i < bag.count(); ++i)
            sent.emplace_back(outputs[bag.port(i)], bag.get<double>(i));
    }
    void delta_int() override { now = model.next_time(); model.internal(); }
    void delta_conf(const Values &in) override {
        now = model.next_time();
        model.confluent(pack(in));
    }
    void delta_ext(double elapsed, const Values &in) override {
        now = std::clamp(now + elapsed, now, model.next_time());
        model.external(now, pack(in));
    }

private:
    const fmuw::Bag &pack(const Values &in) {
        bag.clear();
        for (const auto &[pin, value] : in)
            bag.add(size_t(std::find(inputs.begin(), inputs.end(), pin) - inputs.begin()), value);
        return bag;
    }

    fmuw::Bag bag;
    double now = 0;
};
