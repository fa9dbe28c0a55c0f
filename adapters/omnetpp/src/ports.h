// The base classes of the modules that are ports: see docs/omnetpp.md.
//
// These files are under the project's licence. A library built from them links to OMNeT++, whose
// Academic Public License allows only use that is not commercial.
#pragma once

#include <omnetpp.h>

#include <deque>

#include "../../protocol/conversation.h"

namespace fmuqss {

class Scheduler;

class PortModule : public omnetpp::cSimpleModule {
  protected:
    // Called once, before any module is initialized. By default it reads the parameters `type`
    // and `unit`.
    virtual detail::Declaration Declare();

    const std::string& PortName() const { return m_name; }
    Type PortType() const { return m_type; }

    // A subclass that overrides this must call it.
    void initialize() override;

  private:
    friend class Scheduler;
    friend class OutputModule;

    Scheduler* m_scheduler = nullptr;
    std::string m_name;
    Type m_type = Type::Number;
};

class InputModule : public PortModule {
  protected:
    // Called with each value, in an event of this module.
    virtual void Receive(const Value& value) = 0;

    void handleMessage(omnetpp::cMessage* message) override;

  private:
    friend class Scheduler;

    void Deliver(const Value& value, omnetpp::SimTime time);

    // One for each of this module's events that are scheduled.
    std::deque<Value> m_waiting;
};

class OutputModule : public PortModule {
  protected:
    // Sends at the present time. An integer may stand for a number.
    void Send(const Value& value);
};

}  // namespace fmuqss
