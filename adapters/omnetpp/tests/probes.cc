// Modules for the adapter's tests and its benchmark.
#include <omnetpp.h>

#include <csignal>
#include <iostream>

#include "../src/ports.h"
#include "datagram_m.h"

using namespace omnetpp;

// Sends datagrams to address 1, at random intervals.
class Source : public cSimpleModule {
    void initialize() override { scheduleAfter(par("interval"), new cMessage); }

    void handleMessage(cMessage* timer) override {
        auto* datagram = new Datagram;
        datagram->setDestination(1);
        datagram->setByteLength(100);
        send(datagram, "out");
        scheduleAfter(par("interval"), timer);
    }
};

Define_Module(Source);

// Its digest changes if any packet comes at another picosecond.
class Sink : public cSimpleModule {
    void handleMessage(cMessage* message) override {
        ++m_packets;
        m_digest = m_digest * 1000003 + static_cast<uint64_t>(simTime().raw());
        delete message;
    }

    void finish() override {
        std::cout << "packets " << m_packets << " digest " << m_digest << '\n';
    }

    uint64_t m_packets = 0, m_digest = 0;
};

Define_Module(Sink);

// Emits its level at the start, at each tick and at the end. At a given tick it ends the run,
// fails, or is told to stop.
class Ticker : public cSimpleModule {
    void initialize() override {
        emit(m_level, par("level").doubleValue());
        scheduleAfter(par("period"), new cMessage);
    }

    void handleMessage(cMessage* timer) override {
        scheduleAfter(par("period"), timer);
        emit(m_level, par("level").doubleValue());
        emit(m_tick, ++m_ticks);
        if (m_ticks == par("endAt").intValue()) endSimulation();
        if (m_ticks == par("failAt").intValue()) error("the ticker is broken");
        if (m_ticks == par("signalAt").intValue()) std::raise(SIGTERM);
    }

    void finish() override {
        emit(m_tick, intval_t{-1});
        recordScalar("end", simTime());
    }

    simsignal_t m_level = registerSignal("level"), m_tick = registerSignal("tick");
    intval_t m_ticks = 0;
};

Define_Module(Ticker);

// Two ports of a user's own. The output sends twice what the input gets.
class Doubled : public fmuqss::OutputModule {
  public:
    void Take(double number) {
        Enter_Method_Silent();
        Send(2 * number);
    }
};

Define_Module(Doubled);

class Single : public fmuqss::InputModule {
    void Receive(const fmuqss::Value& value) override {
        check_and_cast<Doubled*>(getModuleByPath("^.doubled"))->Take(std::get<double>(value));
    }
};

Define_Module(Single);
