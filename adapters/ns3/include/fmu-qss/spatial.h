// Spatial ports (Vaubourg et al. 2016): raw IPv4 packets cross to another simulator.
// Each is an input and an output of bytes, both with the given name.
#pragma once

#include <ns3/boolean.h>
#include <ns3/global-router-interface.h>
#include <ns3/global-value.h>
#include <ns3/ipv4-interface.h>
#include <ns3/ipv4-l3-protocol.h>
#include <ns3/ipv4-static-routing-helper.h>
#include <ns3/mac48-address.h>
#include <ns3/virtual-net-device.h>

#include "structural.h"

namespace fmuqss {
namespace detail {

constexpr uint16_t IPV4 = 0x0800;

using PacketPtr = ns3::Ptr<ns3::Packet>;

struct Prefix {
    ns3::Ipv4Address address;
    ns3::Ipv4Mask mask;

    // Reads `10.1.2.0/24`.
    explicit Prefix(const std::string& text) {
        unsigned a, b, c, d, bits;
        char extra;
        if (std::sscanf(text.c_str(), "%3u.%3u.%3u.%3u/%2u%c", &a, &b, &c, &d, &bits, &extra) !=
                5 ||
            (a | b | c | d) > 255 || bits > 32) {
            Fail("`" + text + "` is not of the form 10.1.2.0/24");
        }
        address.Set(a << 24 | b << 16 | c << 8 | d);
        mask.Set(static_cast<uint32_t>(~uint64_t{0} << (32 - bits)));
    }
};

inline ns3::Ptr<ns3::Ipv4L3Protocol> StackOf(const std::string& name, ns3::Ptr<ns3::Node> node) {
    auto ip = node->GetObject<ns3::Ipv4L3Protocol>();
    if (!ip) Fail("the node of `" + name + "` has no Internet stack");
    return ip;
}

// Adds both ports, and returns the function that sends a packet out.
inline auto AddPacketPorts(const std::string& name, ns3::Ptr<ns3::Node> node,
                           std::function<void(PacketPtr)> inject) {
    // By default ns-3 leaves checksums zero, which no other stack accepts.
    ns3::GlobalValue::Bind("ChecksumEnabled", ns3::BooleanValue(true));
    auto receive = [=](const Value& value) {
        const Bytes& bytes = std::get<Bytes>(value);
        if (bytes.size() < 20 || bytes[0] != 0x45 || FromBigEndian(&bytes[2], 2) != bytes.size()) {
            Fail("`" + name + "` gets bytes that are not a whole IPv4 packet without options");
        }
        inject(ns3::Create<ns3::Packet>(bytes.data(), static_cast<uint32_t>(bytes.size())));
    };
    AddInput(name, Type::Bytes, receive, node->GetId());
    return [send = AddOutput(name, Type::Bytes)](ns3::Ptr<const ns3::Packet> packet) {
        send(BytesOf(packet));
    };
}

inline ns3::Ipv4Header TakeHeader(PacketPtr packet) {
    ns3::Ipv4Header header;
    header.EnableChecksum();
    packet->RemoveHeader(header);
    return header;
}

}  // namespace detail

// An interface that leads out of this model, with no delay and no limit on its rate.
class Cut {
  public:
    // Routes a network such as `10.1.2.0/24` through the cut. If global routing is populated
    // afterwards, it leads every other node here.
    const Cut& RouteTo(const std::string& network) const {
        detail::Prefix prefix(network);
        auto address = prefix.address.CombineMask(prefix.mask);
        auto routes = ns3::Ipv4StaticRoutingHelper().GetStaticRouting(m_ip);
        if (!routes) detail::Fail("the route to " + network + " needs static routing at the cut");
        routes->AddNetworkRouteTo(address, prefix.mask, m_interface);
        if (auto router = m_ip->GetObject<ns3::GlobalRouter>()) {
            router->InjectRoute(address, prefix.mask);
        }
        return *this;
    }

  private:
    friend Cut CutAtTransitNode(const std::string&, ns3::Ptr<ns3::Node>, const std::string&,
                                uint16_t);
    friend Cut PerfectLink(const std::string&, ns3::Ptr<ns3::Node>, const std::string&, uint16_t);

    Cut(const std::string& name, ns3::Ptr<ns3::Node> node, const std::string& address, uint16_t mtu,
        bool isTransit)
        : m_ip(detail::StackOf(name, node)) {
        using namespace detail;
        auto device = ns3::CreateObject<ns3::VirtualNetDevice>();
        // A fixed address, because allocating one would change those of later devices.
        ns3::Address mac = ns3::Mac48Address("02:00:00:00:00:00");
        device->SetAddress(mac);
        device->SetMtu(mtu);
        device->SetNeedsArp(false);
        // Global routing follows a point-to-point link to a far end, and this has none.
        device->SetIsPointToPoint(false);
        node->AddDevice(device);
        auto send = AddPacketPorts(name, node, [=](PacketPtr packet) {
            device->Receive(packet, IPV4, mac, mac, ns3::NetDevice::PACKET_HOST);
        });
        auto* ip = ns3::PeekPointer(m_ip);
        device->SetSendCallback(ns3::VirtualNetDevice::SendCallback(
            [=](PacketPtr packet, const ns3::Address&, const ns3::Address&, uint16_t protocol) {
                if (protocol != IPV4) return false;
                ns3::Ipv4Header header = TakeHeader(packet);
                // Both halves of a router forward the packet, and only one may count the hop.
                if (isTransit && ip->GetInterfaceForAddress(header.GetSource()) < 0) {
                    header.SetTtl(header.GetTtl() + 1);
                }
                packet->AddHeader(header);
                send(packet);
                return true;
            }));
        Prefix own(address);
        m_interface = m_ip->AddInterface(device);
        m_ip->AddAddress(m_interface, ns3::Ipv4InterfaceAddress(own.address, own.mask));
        m_ip->SetUp(m_interface);
    }

    ns3::Ptr<ns3::Ipv4L3Protocol> m_ip;
    uint32_t m_interface = 0;
};

// Cuts through a router, of which each model has a half. `address`, such as `10.1.2.1/24`, is the
// router's on a link of the other half.
inline Cut CutAtTransitNode(const std::string& name, ns3::Ptr<ns3::Node> router,
                            const std::string& address, uint16_t mtu = 65535) {
    return {name, router, address, mtu, true};
}

// The side of a cut at an end node that has the node but not its link. `address` is the node's.
inline Cut PerfectLink(const std::string& name, ns3::Ptr<ns3::Node> node,
                       const std::string& address, uint16_t mtu = 1500) {
    return {name, node, address, mtu, false};
}

// The side that has the link. The node of this point-to-point device becomes an empty shell. It
// keeps its address, so that routes and queues are those of the whole model.
inline void FakeNode(const std::string& name, ns3::Ptr<ns3::NetDevice> device) {
    using namespace detail;
    auto ip = StackOf(name, device->GetNode());
    int32_t index = ip->GetInterfaceForDevice(device);
    if (index < 0 || device->NeedsArp()) {
        Fail("`" + name + "` needs a point-to-point device that has its address");
    }
    auto send = AddPacketPorts(name, device->GetNode(), [=](PacketPtr packet) {
        ns3::Ipv4Header header = TakeHeader(packet);
        if (header.IsChecksumOk())
            ip->GetInterface(index)->Send(packet, header, header.GetDestination());
    });
    device->SetReceiveCallback(ns3::NetDevice::ReceiveCallback(
        [=](ns3::Ptr<ns3::NetDevice>, ns3::Ptr<const ns3::Packet> packet, uint16_t protocol,
            const ns3::Address&) {
            if (protocol == IPV4) send(packet);
            return true;
        }));
}

}  // namespace fmuqss
