#include "ports.h"

#include "scheduler.h"

using namespace omnetpp;

namespace fmuqss {

detail::Declaration PortModule::Declare() {
    std::string wanted = par("type").stdstringValue();
    for (Type type : {Type::Number, Type::Integer, Type::Boolean, Type::Text, Type::Bytes}) {
        if (wanted == detail::NameOf(type)) return {type, par("unit").stdstringValue()};
    }
    throw cRuntimeError("The type `%s` is none of number, integer, boolean, text and bytes",
                        wanted.c_str());
}

void PortModule::initialize() {
    if (m_scheduler) return;
    if (dynamic_cast<Scheduler*>(getSimulation()->getScheduler())) {
        throw cRuntimeError("A port must exist before the network is initialized");
    }
    throw cRuntimeError("A port needs scheduler-class = \"fmuqss::Scheduler\" in the ini file");
}

void InputModule::Deliver(const Value& value, SimTime time) {
    cContextSwitcher context(this);
    m_waiting.push_back(value);
    scheduleAt(time, new cMessage(PortName().c_str()));
}

void InputModule::handleMessage(cMessage* message) {
    if (!message->isSelfMessage() || m_waiting.empty()) {
        throw cRuntimeError("The input `%s` takes no messages", PortName().c_str());
    }
    delete message;
    Value value = std::move(m_waiting.front());
    m_waiting.pop_front();
    Receive(value);
}

void OutputModule::Send(const Value& value) {
    auto type = static_cast<Type>(value.index());
    if (type == Type::Integer && m_type == Type::Number) {
        return Send(static_cast<double>(std::get<int64_t>(value)));
    }
    if (type != m_type) {
        throw cRuntimeError("The output `%s` has the type %s, but gets a value of the type %s",
                            m_name.c_str(), detail::NameOf(m_type), detail::NameOf(type));
    }
    m_scheduler->Send(m_name, value);
}

}  // namespace fmuqss
