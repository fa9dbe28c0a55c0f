// The network of smart heating (Camus et al. 2016, section 9.3), with the links of the ns-3 study.
import fmuqss.MessageInput;
import fmuqss.MessageOutput;
import ned.DatarateChannel;

channel Ethernet extends DatarateChannel
{
    datarate = default(100Mbps);
    delay = default(500ns);
}

// Each room's thermometer and heater hang on the building's switch, as does its router.
module Building
{
    parameters:
        int number;
        int rooms = 11;
        string prefix = "building" + string(number) + ".";
    gates:
        inout line;
    submodules:
        router: Node;
        switch: Node;
        thermometer[rooms]: Node;
        heater[rooms]: Node {
            address = 100 * parent.number + index;
        }
        temperature[rooms]: MessageInput {
            port = parent.prefix + "R" + string(index + 1) + "Temp";
            fields = {destination: 0, port: 2 * parent.rooms * (parent.number - 1) + index};
        }
        power[rooms]: MessageInput {
            port = parent.prefix + "R" + string(index + 1) + "Pow";
            fields = {destination: 0, port: parent.rooms * (2 * parent.number - 1) + index};
        }
        blackout[rooms]: MessageOutput {
            port = parent.prefix + "blackout" + string(index + 1);
            type = "boolean";
        }
    connections:
        router.link++ <--> line;
        router.link++ <--> Ethernet <--> switch.link++;
        for i = 0..rooms - 1 {
            thermometer[i].link++ <--> Ethernet <--> switch.link++;
            heater[i].link++ <--> Ethernet <--> switch.link++;
            temperature[i].out --> thermometer[i].fromApplication++;
            power[i].out --> heater[i].fromApplication++;
            heater[i].toApplication++ --> blackout[i].in;
        }
}

// The ports at the controller's node, for one building.
module Desk
{
    parameters:
        int number;
        int rooms = 11;
        string prefix = "building" + string(number) + ".";
    gates:
        input readings[2 * rooms];
        output orders[rooms];
    submodules:
        temperature[rooms]: MessageOutput {
            port = parent.prefix + "R" + string(index + 1) + "Temp";
        }
        power[rooms]: MessageOutput {
            port = parent.prefix + "R" + string(index + 1) + "Pow";
        }
        blackout[rooms]: MessageInput {
            port = parent.prefix + "blackout" + string(index + 1);
            type = "boolean";
            fields = {destination: 100 * parent.number + index, port: 0};
        }
    connections:
        for i = 0..rooms - 1 {
            readings[i] --> temperature[i].in;
            readings[rooms + i] --> power[i].in;
            blackout[i].out --> orders[i];
        }
}

network Heating
{
    parameters:
        int buildings = default(2);
        **.messageClass = "Datagram";
        **.headerLength = 30B;  // of UDP, IP and PPP
    submodules:
        internet: Node;
        controller: Node {
            address = 0;
        }
        building[buildings]: Building {
            number = index + 1;
        }
        desk[buildings]: Desk {
            number = index + 1;
        }
    connections:
        internet.link++ <--> backbone: DatarateChannel {
            datarate = default(100Mbps);
            delay = default(5ms);
        } <--> controller.link++;
        for b = 0..buildings - 1 {
            building[b].line <--> access: DatarateChannel {
                datarate = default(10Mbps);
                delay = default(10ms);
            } <--> internet.link++;
        }
        for b = 0..buildings - 1, for i = 0..sizeof(desk[b].readings) - 1 {
            controller.toApplication++ --> desk[b].readings[i];
        }
        for b = 0..buildings - 1, for i = 0..sizeof(desk[b].orders) - 1 {
            desk[b].orders[i] --> controller.fromApplication++;
        }
}
