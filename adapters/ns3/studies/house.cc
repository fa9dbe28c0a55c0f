// The networks of the two-room house (Vaubourg et al. 2016, section 7), cut at the LTE gateway.
// Temperatures go to the controller over the house's wire, and set points come back over LTE.
#include "cell.h"

using fmuqss::Transport;
using fmuqss::Type;

constexpr uint16_t PORT = 1000;

static void Internet() {
    Ptr<Node> house = Host(), router = Host(), controller = Host(), gateway = Host();
    Wire(router, house, "10.1.1.0", "1Mbps", "10ms");
    Wire(router, controller, "10.1.2.0", "100Mbps", "5ms");
    Wire(router, gateway, "10.1.3.0", "100Mbps", "5ms");
    fmuqss::CutAtTransitNode("ip", gateway, "192.168.0.1/24").RouteTo(Cell::NETWORK);
    Ipv4GlobalRoutingHelper::PopulateRoutingTables();
    for (uint16_t room : {1, 2}) {
        std::string reading = "reading" + std::to_string(room), set = "set" + std::to_string(room);
        uint16_t port = PORT + room;
        fmuqss::SendFrom(reading, Type::Number, house, Transport::Tcp, {"10.1.2.2", port});
        fmuqss::ReceiveAt(reading, Type::Number, controller, Transport::Tcp, port);
        fmuqss::SendFrom(set, Type::Number, controller, Transport::Udp, {Cell::TERMINAL, port});
    }
}

static void Lte(bool sleeps) {
    static Cell cell;
    fmuqss::CutAtTransitNode("ip", cell.gateway, "10.1.3.2/24").RouteTo("10.1.0.0/16");
    for (uint16_t room : {1, 2}) {
        std::string set = "set" + std::to_string(room);
        fmuqss::ReceiveAt(set, Type::Number, cell.terminal, Transport::Udp, PORT + room);
    }
    // Two days are 173 million subframes, nearly all idle. LTE's frame numbers repeat in 10.24 s.
    if (sleeps) fmuqss::SleepWhenIdle(Seconds(1), MilliSeconds(10240));
}

int main(int argc, char** argv) {
    bool lte = false, awake = false;
    CommandLine arguments;
    arguments.AddValue("lte", "Be the LTE network, not the Internet", lte);
    arguments.AddValue("awake", "Simulate every idle subframe", awake);
    arguments.Parse(argc, argv);

    lte ? Lte(!awake) : Internet();
    fmuqss::Run();
    Simulator::Destroy();
}
