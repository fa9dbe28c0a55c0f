// A host, switch or router of the studies' networks. It is plain OMNeT++, and knows nothing of
// fmu-qss. It stores and forwards datagrams along the fewest hops, and drops damaged ones.
#include <omnetpp.h>

#include <algorithm>
#include <map>

#include "datagram_m.h"

using namespace omnetpp;

class Node : public cSimpleModule {
  protected:
    void initialize() override {
        m_address = static_cast<int>(par("address").intValue());
        cTopology network;
        network.extractByNedTypeName({getNedTypeName()});
        cTopology::Node* self = network.getNodeFor(this);
        for (int i = 0; i < network.getNumNodes(); ++i) {
            network.calculateUnweightedSingleShortestPathsTo(network.getNode(i));
            if (self->getNumPaths() == 0) continue;
            auto address = network.getNode(i)->getModule()->par("address").intValue();
            m_routes[address] = self->getPath(0)->getLocalGate();
        }
    }

    void handleMessage(cMessage* message) override {
        auto* datagram = check_and_cast<Datagram*>(message);
        if (datagram->hasBitError()) {
            delete datagram;
        } else if (datagram->getDestination() == m_address) {
            send(datagram, "toApplication", datagram->getPort());
        } else {
            Forward(datagram);
        }
    }

  private:
    void Forward(Datagram* datagram) {
        auto route = m_routes.find(datagram->getDestination());
        if (route == m_routes.end()) {
            throw cRuntimeError("There is no route to %d", datagram->getDestination());
        }
        // A queue with no limit: each datagram starts when the one before it has left.
        SimTime free = route->second->getTransmissionChannel()->getTransmissionFinishTime();
        sendDelayed(datagram, std::max(free - simTime(), SimTime::ZERO), route->second);
    }

    int m_address = 0;
    std::map<intval_t, cGate*> m_routes;
};

Define_Module(Node);
