// A client pings a server, over a wire or over LTE (Vaubourg et al. 2016, section 6). The model is
// whole, or its client's or server's part.
#include <ns3/v4ping-helper.h>

#include <optional>

#include "cell.h"

// Sends the nanosecond at which each ICMP packet reaches the node, and the hops that it has left.
static void LogArrivals(const std::string& name, Ptr<Node> node) {
    auto time = fmuqss::AddOutput(name, fmuqss::Type::Integer);
    auto hops = fmuqss::AddOutput(name + "_ttl", fmuqss::Type::Integer);
    node->GetObject<Ipv4>()->TraceConnectWithoutContext(
        "LocalDeliver", Callback<void, const Ipv4Header&, Ptr<const Packet>, uint32_t>(
                            [=](const Ipv4Header& header, Ptr<const Packet>, uint32_t) {
                                time(Simulator::Now().GetNanoSeconds());
                                hops(int64_t{header.GetTtl()});
                            }));
}

static void Ping(Ptr<Node> client, const char* server) {
    V4PingHelper ping{Ipv4Address(server)};
    // Not a multiple of LTE's subframe, so that each request meets it at another point.
    ping.SetAttribute("Interval", StringValue("100.137ms"));
    ApplicationContainer application = ping.Install(client);
    application.Start(MilliSeconds(100));
    application.Stop(MilliSeconds(1090));
    LogArrivals("reply", client);
}

static void OverWire(const std::string& part) {
    Ptr<Node> server = Host();
    if (part == "server") {
        fmuqss::PerfectLink("ip", server, "10.1.1.2/24");
    } else {
        Ptr<Node> client = Host();
        NetDeviceContainer devices = Wire(client, server, "10.1.1.0", "5Mbps", "2ms");
        Ping(client, "10.1.1.2");
        if (part == "client") return fmuqss::FakeNode("ip", devices.Get(1));
    }
    LogArrivals("request", server);
}

static void OverLte(const std::string& part) {
    static std::optional<Cell> cell;
    if (part != "client") LogArrivals("request", cell.emplace().terminal);
    Ptr<Node> gateway = cell ? cell->gateway : Host();
    if (part == "server") {
        fmuqss::CutAtTransitNode("ip", gateway, "10.1.1.2/24");
        return;
    }
    Ptr<Node> client = Host();
    Wire(client, gateway, "10.1.1.0", "5Mbps", "2ms");
    RoutesOf(client)->SetDefaultRoute("10.1.1.2", 1);
    Ping(client, Cell::TERMINAL);
    if (part == "client") fmuqss::CutAtTransitNode("ip", gateway, Cell::GATEWAY);
}

int main(int argc, char** argv) {
    bool lte = false;
    std::string part = "whole";
    CommandLine arguments;
    arguments.AddValue("lte", "Put the server behind LTE", lte);
    arguments.AddValue("part", "whole, client or server", part);
    arguments.Parse(argc, argv);
    NS_ABORT_MSG_UNLESS(part == "whole" || part == "client" || part == "server", "no such part");

    lte ? OverLte(part) : OverWire(part);
    Simulator::Stop(MilliSeconds(1100));
    fmuqss::Run();
    Simulator::Destroy();
}
