// A wire that is busy with traffic of its own, and carries a port of every type besides. The
// adapter's tests and its benchmark run it.
#include <ns3/on-off-helper.h>
#include <ns3/packet-sink-helper.h>

#include "../studies/topology.h"

int main(int argc, char** argv) {
    bool tcp = false;
    double stop = 1000;
    std::string load = "1Mbps", to = "10.1.1.2";
    CommandLine arguments;
    arguments.AddValue("tcp", "Carry the ports over TCP", tcp);
    arguments.AddValue("stop", "When the model stops, in seconds", stop);
    arguments.AddValue("load", "The rate of its own traffic", load);
    arguments.AddValue("to", "Where the ports' values go", to);
    arguments.Parse(argc, argv);
    auto transport = tcp ? fmuqss::Transport::Tcp : fmuqss::Transport::Udp;

    Ptr<Node> near = Host(), far = Host();
    Wire(near, far, "10.1.1.0", "8Mbps", "1ms");
    InetSocketAddress drain("10.1.1.2", 9);
    OnOffHelper source("ns3::UdpSocketFactory", drain);
    source.SetConstantRate(DataRate(load), 100);
    source.Install(near);
    Ptr<Application> sink = PacketSinkHelper("ns3::UdpSocketFactory", drain).Install(far).Get(0);
    // Changes if any packet of the model's own comes at another nanosecond.
    uint64_t packets = 0, digest = 0;
    sink->TraceConnectWithoutContext(
        "Rx",
        Callback<void, Ptr<const Packet>, const Address&>([&](Ptr<const Packet>, const Address&) {
            ++packets;
            digest = digest * 1000003 + Simulator::Now().GetNanoSeconds();
        }));

    uint16_t port = 1000;
    using fmuqss::Type;
    for (Type type : {Type::Number, Type::Integer, Type::Boolean, Type::Text, Type::Bytes}) {
        std::string name = fmuqss::detail::NameOf(type);
        fmuqss::ReceiveAt(name, type, far, transport, ++port);
        fmuqss::SendFrom(name, type, near, transport, {to.c_str(), port});
    }
    // These leave the wire alone, so that a free run has the same traffic.
    auto count = fmuqss::AddOutput("packets", Type::Integer);
    fmuqss::AddInput("poll", Type::Integer, [&](const fmuqss::Value&) { count(int64_t(packets)); });

    fmuqss::AddInput("quit", Type::Boolean, [&](const fmuqss::Value& value) {
        if (!std::get<bool>(value)) return;
        count(int64_t{-1});
        Simulator::Stop();
    });

    Simulator::Stop(Seconds(stop));
    fmuqss::Run();
    std::cout << "packets " << packets << " digest " << digest << '\n';
    Simulator::Destroy();
}
