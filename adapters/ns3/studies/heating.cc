// The network of smart heating (Camus et al. 2016, section 9.3). Each room's thermometer and heater
// hang on their building's switch, and its router on the Internet's, as does the controller.
#include <ns3/bridge-helper.h>
#include <ns3/csma-helper.h>
#include <ns3/error-model.h>
#include <ns3/pointer.h>

#include "topology.h"

using fmuqss::Type;

constexpr int ROOMS = 11;

struct End {
    Ptr<Node> node;
    Ipv4Address address;
};

// An input and an output of the same name, and the way between them.
static void Carry(const std::string& name, Type type, End from, End to,
                  fmuqss::Transport transport) {
    static uint16_t port = 1000;
    fmuqss::ReceiveAt(name, type, to.node, transport, ++port);
    fmuqss::SendFrom(name, type, from.node, transport, {to.address, port});
}

// The router, and then each room's thermometer and heater.
static std::vector<End> Building(const std::string& network) {
    CsmaHelper ethernet;
    ethernet.SetChannelAttribute("DataRate", StringValue("100Mbps"));
    ethernet.SetChannelAttribute("Delay", StringValue("500ns"));
    Ipv4AddressHelper addresses(network.c_str(), "255.255.255.0");
    auto hub = CreateObject<Node>();
    NetDeviceContainer sockets;
    std::vector<End> ends;
    for (int i = 0; i <= 2 * ROOMS; ++i) {
        Ptr<Node> node = Host();
        NetDeviceContainer cable = ethernet.Install(NodeContainer(node, hub));
        sockets.Add(cable.Get(1));
        ends.push_back({node, addresses.Assign(cable.Get(0)).GetAddress(0)});
        if (i > 0) RoutesOf(node)->SetDefaultRoute(ends[0].address, 1);
    }
    BridgeHelper().Install(hub, sockets);
    return ends;
}

int main(int argc, char** argv) {
    bool udp = false;
    double bitErrorRate = 0;
    int buildings = 2;
    CommandLine arguments;
    arguments.AddValue("udp", "Use UDP in the place of TCP", udp);
    arguments.AddValue("bit-error-rate", "Between each building and the Internet", bitErrorRate);
    arguments.AddValue("buildings", "How many", buildings);
    arguments.Parse(argc, argv);
    auto transport = udp ? fmuqss::Transport::Udp : fmuqss::Transport::Tcp;

    Ptr<Node> internet = Host();
    End controller{Host(), "10.0.0.2"};
    Wire(internet, controller.node, "10.0.0.0", "100Mbps", "5ms");
    RoutesOf(controller.node)->SetDefaultRoute("10.0.0.1", 1);
    for (int b = 1; b <= buildings; ++b) {
        std::string number = std::to_string(b), lan = "10.2." + number + ".0";
        std::vector<End> ends = Building(lan);
        NetDeviceContainer line =
            Wire(internet, ends[0].node, "10.1." + number + ".0", "10Mbps", "10ms");
        RoutesOf(ends[0].node)->SetDefaultRoute(("10.1." + number + ".1").c_str(), 2);
        RoutesOf(internet)->AddNetworkRouteTo(lan.c_str(), "255.255.255.0", b + 1);
        for (int side : {0, 1}) {
            auto noise = CreateObject<RateErrorModel>();
            noise->SetUnit(RateErrorModel::ERROR_UNIT_BIT);
            noise->SetRate(bitErrorRate);
            line.Get(side)->SetAttribute("ReceiveErrorModel", PointerValue(noise));
        }
        for (int i = 1; i <= ROOMS; ++i) {
            std::string prefix = "building" + number + ".", room = std::to_string(i);
            End thermometer = ends[2 * i - 1], heater = ends[2 * i];
            Carry(prefix + "R" + room + "Temp", Type::Number, thermometer, controller, transport);
            Carry(prefix + "R" + room + "Pow", Type::Number, heater, controller, transport);
            Carry(prefix + "blackout" + room, Type::Boolean, controller, heater, transport);
        }
    }
    fmuqss::SetLookahead(MilliSeconds(15));
    fmuqss::Run();
    Simulator::Destroy();
}
