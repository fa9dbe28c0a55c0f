// An output that sends what another module emits as a signal.
#include "ports.h"

using namespace omnetpp;

namespace fmuqss {
namespace {

bool Declares(cComponent* component, const char* signal) {
    cComponentType* type = component->getComponentType();
    if (type->getSignalDeclaration(signal)) return true;
    auto* module = dynamic_cast<cModule*>(component);
    if (!module) return false;
    for (cModule::SubmoduleIterator it(module); !it.end(); ++it) {
        if (Declares(*it, signal)) return true;
    }
    for (cModule::ChannelIterator it(module); !it.end(); ++it) {
        if (Declares(*it, signal)) return true;
    }
    return false;
}

}  // namespace

class SignalOutput : public OutputModule, public cListener {
  protected:
    // Subscribes here, so as to hear what other modules emit in initialize().
    detail::Declaration Declare() override {
        cModule* source = getModuleByPath(par("source").stringValue());
        const char* signal = par("signal").stringValue();
        // OMNeT++ takes any name, so a misspelt one would give an output that never sends.
        if (!Declares(source, signal)) {
            throw cRuntimeError("Nothing in %s declares @signal[%s]", source->getFullPath().c_str(),
                                signal);
        }
        source->subscribe(signal, this);
        return OutputModule::Declare();
    }

    using cListener::finish;
    using cListener::receiveSignal;
    using OutputModule::finish;

    void receiveSignal(cComponent*, simsignal_t, bool value, cObject*) override { Send(value); }
    void receiveSignal(cComponent*, simsignal_t, double value, cObject*) override { Send(value); }

    void receiveSignal(cComponent*, simsignal_t, intval_t value, cObject*) override {
        Send(int64_t{value});
    }

    void receiveSignal(cComponent*, simsignal_t, uintval_t value, cObject*) override {
        Send(checked_int_cast<int64_t>(value));
    }

    void receiveSignal(cComponent*, simsignal_t, const SimTime& value, cObject*) override {
        // dbl() multiplies by a rounded 1e-12, which makes 50 ms 0.049999999999999996.
        Send(static_cast<double>(value.raw()) / static_cast<double>(SimTime::getScale()));
    }

    void receiveSignal(cComponent*, simsignal_t, const char* value, cObject*) override {
        Send(std::string(value));
    }

    void receiveSignal(cComponent*, simsignal_t, cObject*, cObject*) override {
        throw cRuntimeError("The output `%s` cannot send a signal that carries objects",
                            PortName().c_str());
    }
};

Define_Module(SignalOutput);

}  // namespace fmuqss
