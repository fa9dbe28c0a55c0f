// Runs an unmodified ns-3 as far as fmu-qss allows, with ports of any kind.
#pragma once

#include <ns3/map-scheduler.h>
#include <ns3/nstime.h>
#include <ns3/object-factory.h>
#include <ns3/simulator.h>

#include <algorithm>
#include <functional>
#include <map>
#include <optional>

#include "../../../protocol/conversation.h"

namespace fmuqss {
namespace detail {

// ns-3's default scheduler. Its simulator does not tell the next event's time, but this does.
class OpenScheduler : public ns3::MapScheduler {
  public:
    static inline OpenScheduler* current = nullptr;

    static ns3::TypeId GetTypeId() {
        static ns3::TypeId id = ns3::TypeId("fmuqss::OpenScheduler")
                                    .SetParent<ns3::MapScheduler>()
                                    .AddConstructor<OpenScheduler>();
        return id;
    }

    OpenScheduler() { current = this; }

    int64_t Next() const { return IsEmpty() ? NEVER : static_cast<int64_t>(PeekNext().key.m_ts); }
};

struct Port {
    Type type;
    uint32_t context = ns3::Simulator::NO_CONTEXT;
    std::function<void(const Value&)> receive = {};
};

class Stepper {
  public:
    static Stepper& Get() {
        static Stepper stepper;
        return stepper;
    }

    std::map<std::string, Port> inputs, outputs;
    int64_t lookahead = 0;
    // After this long with no port traffic the model sleeps, for a whole number of periods.
    int64_t idleAfter = NEVER, period = 1;

    void Add(std::map<std::string, Port>& ports, const std::string& name, Port port) {
        if (m_conversation) Fail("the port `" + name + "` is added after the start");
        if (!ports.emplace(name, std::move(port)).second)
            Fail("two ports are named `" + name + "`");
    }

    void Send(const std::string& name, const Value& value) {
        if (!m_conversation) return PrintOutput(Now(), name, value);
        // An event of its own, or the pause would hide a stop that the model calls in this one.
        if (!m_conversation->HasSent()) ns3::Simulator::ScheduleNow(&Stepper::Pause, this);
        m_conversation->Send(name, value);
        m_lastTraffic = Now();
    }

    void Serve() {
        if (ns3::Time::GetResolution() != ns3::Time::NS) Fail("the resolution must be nanoseconds");
        ns3::ObjectFactory scheduler;
        scheduler.SetTypeId(OpenScheduler::GetTypeId());
        ns3::Simulator::SetScheduler(scheduler);
        Conversation& conversation = m_conversation.emplace();
        m_lastTraffic = Now();
        m_offset = conversation.StartTime() - Now();
        conversation.AnswerStart(Declare(inputs), Declare(outputs), lookahead, Next());
        for (Request request = conversation.Read(); request.kind != Request::Kind::Finish;) {
            bool isRun = request.kind == Request::Kind::Run;
            int64_t time = isRun ? RunUntil(request.time) : Take(request);
            conversation.Answer(time, Next(), m_hasEnded);
            request = conversation.Read();
        }
        m_conversation.reset();
    }

  private:
    static int64_t Now() { return ns3::Simulator::Now().GetTimeStep(); }

    static Declarations Declare(const std::map<std::string, Port>& ports) {
        Declarations declarations;
        for (const auto& [name, port] : ports) declarations[name] = {port.type};
        return declarations;
    }

    int64_t Bedtime() const { return idleAfter == NEVER ? NEVER : m_lastTraffic + idleAfter; }

    int64_t Next() const {
        int64_t next = OpenScheduler::current->Next();
        bool isNone = next > Bedtime() || next >= NEVER - std::max<int64_t>(m_offset, 0);
        return isNone ? NEVER : next + m_offset;
    }

    void Pause() {
        m_isPaused = true;
        ns3::Simulator::Stop();
    }

    // Runs ns-3's own loop, at its full speed, through every event up to `limit` on its clock.
    void Advance(int64_t limit, bool stopsAtOutput) {
        while (!m_hasEnded && (Now() < limit || OpenScheduler::current->Next() <= limit)) {
            ns3::EventId pause =
                ns3::Simulator::Schedule(ns3::TimeStep(limit - Now()), &Stepper::Pause, this);
            m_isPaused = false;
            ns3::Simulator::Run();
            ns3::Simulator::Remove(pause);
            // Any other stop is the model's own.
            m_hasEnded = !m_isPaused;
            if (stopsAtOutput && m_conversation->HasSent()) limit = Now();
        }
    }

    int64_t RunUntil(int64_t until) {
        Advance(std::min(until - m_offset, Bedtime()), true);
        return Now() + m_offset;
    }

    int64_t Take(const Request& request) {
        int64_t time = request.time;
        if (time - m_offset > Bedtime()) {
            m_offset += (time - m_offset - Bedtime()) / period * period;
            Advance(time - m_offset, false);
            if (m_conversation->HasSent()) {
                Fail("the model sends of its own accord, so it must not sleep");
            }
        }
        ns3::Time delay = ns3::TimeStep(time - m_offset - Now());
        for (const auto& input : request.values) {
            const Port& port = inputs.at(input.first);
            auto deliver = [&port, value = input.second] { port.receive(value); };
            ns3::Simulator::ScheduleWithContext(port.context, delay, deliver);
        }
        m_lastTraffic = time - m_offset;
        Advance(time - m_offset, false);
        return time;
    }

    // The system's time less ns-3's.
    int64_t m_offset = 0;
    int64_t m_lastTraffic = 0;
    // Empty while the model runs freely.
    std::optional<Conversation> m_conversation;
    bool m_isPaused = false, m_hasEnded = false;
};

}  // namespace detail

// Takes the place of Simulator::Run(). Without fmu-qss the model runs freely, and prints its
// outputs.
inline void Run() {
    if (detail::Channel::IsOffered()) {
        detail::Stepper::Get().Serve();
    } else {
        ns3::Simulator::Run();
    }
}

// Adds an input whose values go to `receive`, in an event of the node with the id `context`.
inline void AddInput(const std::string& name, Type type, std::function<void(const Value&)> receive,
                     uint32_t context = ns3::Simulator::NO_CONTEXT) {
    auto& stepper = detail::Stepper::Get();
    stepper.Add(stepper.inputs, name, {type, context, std::move(receive)});
}

// Adds an output, and returns the function that sends on it from within an event.
inline std::function<void(const Value&)> AddOutput(const std::string& name, Type type) {
    auto& stepper = detail::Stepper::Get();
    stepper.Add(stepper.outputs, name, {type});
    return [name](const Value& value) { detail::Stepper::Get().Send(name, value); };
}

// Promises that no input causes an output in less than this time.
inline void SetLookahead(ns3::Time lookahead) {
    if (lookahead.IsStrictlyNegative()) detail::Fail("the lookahead must not be negative");
    detail::Stepper::Get().lookahead = lookahead.GetNanoSeconds();
}

// For a network that repeats itself every `period` when idle, such as an LTE cell at rest: skips
// whole periods, from `after` past the last port traffic until the next input. ns-3's clock then
// lags the system's.
inline void SleepWhenIdle(ns3::Time after, ns3::Time period) {
    if (!after.IsStrictlyPositive() || !period.IsStrictlyPositive()) {
        detail::Fail("the times of SleepWhenIdle must be positive");
    }
    detail::Stepper::Get().idleAfter = after.GetNanoSeconds();
    detail::Stepper::Get().period = period.GetNanoSeconds();
}

}  // namespace fmuqss
