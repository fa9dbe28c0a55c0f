// An LTE cell with its core network, and one terminal at rest 100 m from the base station.
#pragma once

#include <ns3/constant-position-mobility-model.h>
#include <ns3/lte-helper.h>
#include <ns3/point-to-point-epc-helper.h>

#include "topology.h"

struct Cell {
    // The core network hands out these addresses.
    static constexpr const char* NETWORK = "7.0.0.0/8";
    static constexpr const char* GATEWAY = "7.0.0.1/8";
    static constexpr const char* TERMINAL = "7.0.0.2";

    Ptr<LteHelper> lte = CreateObject<LteHelper>();
    Ptr<PointToPointEpcHelper> core = CreateObject<PointToPointEpcHelper>();
    Ptr<Node> gateway = core->GetPgwNode();
    Ptr<Node> terminal = At(Host(), 100);

    Cell() {
        lte->SetEpcHelper(core);
        NetDeviceContainer station = lte->InstallEnbDevice(At(CreateObject<Node>(), 0));
        NetDeviceContainer modem = lte->InstallUeDevice(terminal);
        core->AssignUeIpv4Address(modem);
        RoutesOf(terminal)->SetDefaultRoute(core->GetUeDefaultGatewayAddress(), 1);
        lte->Attach(modem, station.Get(0));
        // Otherwise the random numbers depend on what else is in the model.
        lte->AssignStreams({station, modem}, 1);
    }

  private:
    static Ptr<Node> At(Ptr<Node> node, double metres) {
        auto place = CreateObject<ConstantPositionMobilityModel>();
        place->SetPosition({metres, 0, 0});
        node->AggregateObject(place);
        return node;
    }
};
