#include "scheduler.h"

#include <csignal>

using namespace omnetpp;

namespace fmuqss {

using detail::NEVER;
using detail::Request;

Register_Class(Scheduler);

Register_PerRunConfigOptionU(CFGID_FMUQSS_LOOKAHEAD, "fmuqss-lookahead", "s", "0s",
                             "A promise to fmu-qss that no input causes an output sooner than "
                             "this after it.");

namespace {

// Moves the clock to the end of the run, so that averages over time cover all of it.
class FinishEvent : public cEvent {
  public:
    explicit FinishEvent(SimTime time) : cEvent("finish") { setArrivalTime(time); }

    cEvent* dup() const override { return new FinishEvent(getArrivalTime()); }
    cObject* getTargetObject() const override { return nullptr; }

    void execute() override {
        delete this;
        throw cTerminationException("fmu-qss has finished the run");
    }
};

bool HasLimit(const char* option) {
    return getEnvir()->getConfig()->getAsDouble(cConfigOption::get(option), -1) >= 0;
}

}  // namespace

void Scheduler::lifecycleEvent(SimulationLifecycleEventType type, cObject*) {
    if (type == LF_PRE_NETWORK_INITIALIZE) {
        Connect();
        FindPorts();
    } else if (type == LF_PRE_NETWORK_FINISH) {
        ReportEnd();
    }
}

void Scheduler::Connect() {
    // OMNeT++ makes a new scheduler for each run.
    static bool hasConnected = false;
    if (hasConnected) {
        throw cRuntimeError("The configuration has several runs, but a component is one: "
                            "choose it with -r");
    }
    if (!detail::Channel::IsOffered()) return;
    hasConnected = true;
    // These would end the whole system, with success, at a time that depends on the machine.
    for (const char* option : {"cpu-time-limit", "real-time-limit"}) {
        if (HasLimit(option)) {
            throw cRuntimeError("A component must have no %s: set it to -1s", option);
        }
    }
    SimTime lookahead = getEnvir()->getConfig()->getAsDouble(CFGID_FMUQSS_LOOKAHEAD);
    if (lookahead < SIMTIME_ZERO) throw cRuntimeError("fmuqss-lookahead must not be negative");
    m_conversation.emplace();
    m_clock = detail::Clock(m_conversation->StartTime());
    m_lookahead = m_clock.WholeNanoseconds(lookahead);
    if (m_conversation->StopTime() != NEVER && !HasLimit("sim-time-limit")) {
        CheckRange(m_conversation->StopTime());
    }
}

void Scheduler::FindPorts() {
    for (int id = 0; id <= sim->getLastComponentId(); ++id) {
        auto* port = dynamic_cast<PortModule*>(sim->getComponent(id));
        if (!port) continue;
        cContextSwitcher context(port);
        port->m_scheduler = this;
        port->m_name = port->par("port").stdstringValue();
        detail::Declaration declaration = port->Declare();
        port->m_type = declaration.type;
        bool isInput = dynamic_cast<InputModule*>(port) != nullptr;
        if (!(isInput ? m_inputs : m_outputs).emplace(port->m_name, declaration).second) {
            throw cRuntimeError("Two %s are named `%s`", isInput ? "inputs" : "outputs",
                                port->m_name.c_str());
        }
        if (isInput) m_inputModules[port->m_name] = id;
    }
}

void Scheduler::CheckRange(int64_t time) const {
    if (time <= m_clock.Last()) return;
    throw cRuntimeError("The run is longer than the %s s that OMNeT++ can count: "
                        "choose a coarser simtime-resolution, such as ns",
                        SimTime::getMaxTime().str().c_str());
}

cEvent* Scheduler::takeNextEvent() {
    if (!m_conversation) return cSequentialScheduler::takeNextEvent();
    for (;;) {
        cEvent* event = Peek();
        if (event && event->getArrivalTime() <= m_limit) return sim->getFES()->removeFirst();
        Answer();
        Request request = m_conversation->Read();
        if (request.kind == Request::Kind::Finish) {
            m_isOver = true;
            return new FinishEvent(std::max(sim->getSimTime(), m_clock.FromSystem(request.time)));
        }
        Accept(request);
    }
}

// A stale event is a message to a module that has ended or has been deleted.
cEvent* Scheduler::Peek() {
    cFutureEventSet* events = sim->getFES();
    cEvent* event;
    while ((event = events->peekFirst()) && event->isStale()) delete events->removeFirst();
    return event;
}

int64_t Scheduler::Next() {
    cEvent* event = Peek();
    return event ? m_clock.ToSystem(event->getArrivalTime()) : NEVER;
}

void Scheduler::Answer() {
    if (m_isReady) {
        return m_conversation->Answer(m_clock.ToSystem(sim->getSimTime()), Next(), false);
    }
    m_isReady = true;
    // Cmdenv turns these signals into a normal end, which would pass for the model's own.
    std::signal(SIGINT, SIG_DFL);
    std::signal(SIGTERM, SIG_DFL);
    // This answer has no place for what initialize() has sent, so ask for a run at once.
    int64_t next = m_conversation->HasSent() ? m_conversation->StartTime() : Next();
    m_conversation->AnswerStart(m_inputs, m_outputs, m_lookahead, next);
}

void Scheduler::Accept(const Request& request) {
    m_limit = m_conversation->HasSent() ? sim->getSimTime() : m_clock.FromSystem(request.time);
    if (request.kind == Request::Kind::Input) CheckRange(request.time);
    for (const auto& [name, value] : request.values) {
        auto* input = static_cast<InputModule*>(sim->getModule(m_inputModules.at(name)));
        if (!input) throw cRuntimeError("The module of the input `%s` is deleted", name.c_str());
        input->Deliver(value, m_limit);
    }
}

void Scheduler::Send(const std::string& name, const Value& value) {
    // Modules may emit signals in finish(), when nobody listens any more.
    if (m_isOver) return;
    int64_t now = m_clock.ToSystem(sim->getSimTime());
    if (!m_conversation) return detail::PrintOutput(now, name, value);
    m_conversation->Send(name, value);
    m_limit = std::min(m_limit, m_clock.FromSystem(now));
}

// endSimulation() and sim-time-limit leave OMNeT++'s loop while a request is still open.
void Scheduler::ReportEnd() {
    if (!m_conversation || m_isOver) return;
    m_isOver = true;
    m_conversation->Answer(m_clock.ToSystem(sim->getSimTime()), NEVER, true);
    m_conversation->Read();
}

}  // namespace fmuqss
