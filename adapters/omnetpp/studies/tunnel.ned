// Carries another simulator's raw IP packets both ways over a line of OMNeT++'s.
import fmuqss.MessageInput;
import fmuqss.MessageOutput;
import ned.DatarateChannel;

network Tunnel
{
    parameters:
        *.type = "bytes";
        *.messageClass = "Datagram";
        *.headerLength = 2B;  // of PPP
    submodules:
        node[2]: Node {
            address = index;
        }
        entry[2]: MessageInput {
            port = "ip" + string(index);
            fields = {destination: 1 - index, port: 0};
        }
        exit[2]: MessageOutput {
            port = "ip" + string(index);
        }
    connections:
        node[0].link++ <--> DatarateChannel { datarate = 1Mbps; delay = 3ms; } <--> node[1].link++;
        for i = 0..1 {
            entry[i].out --> node[i].fromApplication++;
            node[i].toApplication++ --> exit[i].in;
        }
}
