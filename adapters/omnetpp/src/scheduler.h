// Runs an unmodified OMNeT++ as far as fmu-qss allows. OMNeT++ keeps its own loop, and asks this
// scheduler for each event. When none may run yet, the scheduler answers fmu-qss and waits.
#pragma once

#include <optional>

#include "clock.h"
#include "ports.h"

namespace fmuqss {

class Scheduler : public omnetpp::cSequentialScheduler {
  public:
    omnetpp::cEvent* takeNextEvent() override;

    void Send(const std::string& name, const Value& value);

  protected:
    void lifecycleEvent(omnetpp::SimulationLifecycleEventType type, omnetpp::cObject*) override;

  private:
    void Connect();
    void FindPorts();
    void CheckRange(int64_t time) const;
    omnetpp::cEvent* Peek();
    int64_t Next();
    void Answer();
    void Accept(const detail::Request& request);
    void ReportEnd();

    detail::Clock m_clock;
    // Empty while the model runs freely.
    std::optional<detail::Conversation> m_conversation;
    detail::Declarations m_inputs, m_outputs;
    // By id, since a model may delete modules.
    std::map<std::string, int> m_inputModules;
    int64_t m_lookahead = 0;
    // Events up to and including this time may run. None may before the first request.
    omnetpp::SimTime m_limit = omnetpp::SimTime::fromRaw(-1);
    bool m_isReady = false, m_isOver = false;
};

}  // namespace fmuqss
