// OMNeT++'s time against the system's nanoseconds.
#pragma once

#include <omnetpp.h>

#include "../../protocol/conversation.h"

namespace fmuqss::detail {

// OMNeT++'s time 0 is the system's start. A time between two nanoseconds belongs to the later one,
// so no output leaves before its cause, and an input follows every event of its nanosecond.
class Clock {
  public:
    explicit Clock(int64_t start = 0) : m_start(start) {
        int exponent = omnetpp::SimTime::getScaleExp();
        if (exponent > -9) {
            throw omnetpp::cRuntimeError("fmu-qss needs a simtime-resolution of ns or finer");
        }
        for (; exponent < -9; ++exponent) m_ticks *= 10;
        m_last = std::min(NEVER / m_ticks, NEVER - 1 - std::max<int64_t>(start, 0)) + start;
    }

    // The last of the system's nanoseconds that OMNeT++ can count.
    int64_t Last() const { return m_last; }

    int64_t ToSystem(omnetpp::SimTime time) const {
        int64_t whole = time.raw() / m_ticks + (time.raw() % m_ticks != 0);
        return whole > NEVER - std::max<int64_t>(m_start, 0) ? NEVER : m_start + whole;
    }

    // Whatever lies beyond OMNeT++'s range becomes its last time.
    omnetpp::SimTime FromSystem(int64_t time) const {
        return omnetpp::SimTime::fromRaw(time > m_last ? NEVER : (time - m_start) * m_ticks);
    }

    int64_t WholeNanoseconds(omnetpp::SimTime duration) const { return duration.raw() / m_ticks; }

  private:
    int64_t m_start, m_last;
    // In a nanosecond.
    int64_t m_ticks = 1;
};

}  // namespace fmuqss::detail
