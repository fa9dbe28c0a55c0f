// The pieces that the studies' networks share.
#pragma once

#include <ns3/command-line.h>
#include <ns3/internet-stack-helper.h>
#include <ns3/ipv4-address-helper.h>
#include <ns3/ipv4-global-routing-helper.h>
#include <ns3/point-to-point-helper.h>
#include <ns3/string.h>

#include "fmu-qss.h"

using namespace ns3;

inline Ptr<Node> Host() {
    auto node = CreateObject<Node>();
    InternetStackHelper stack;
    stack.SetIpv6StackInstall(false);
    stack.Install(node);
    return node;
}

// A point-to-point link on a /24 network, on which `a` is host 1 and `b` is host 2.
inline NetDeviceContainer Wire(Ptr<Node> a, Ptr<Node> b, const std::string& network,
                               const std::string& rate, const std::string& delay) {
    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", StringValue(rate));
    link.SetChannelAttribute("Delay", StringValue(delay));
    NetDeviceContainer devices = link.Install(a, b);
    Ipv4AddressHelper(network.c_str(), "255.255.255.0").Assign(devices);
    return devices;
}

inline Ptr<Ipv4StaticRouting> RoutesOf(Ptr<Node> node) {
    return Ipv4StaticRoutingHelper().GetStaticRouting(node->GetObject<Ipv4>());
}
