// The networks of the adapter's tests and of its benchmark.
import fmuqss.MessageInput;
import fmuqss.MessageOutput;
import fmuqss.ParameterInput;
import fmuqss.SignalOutput;
import ned.DatarateChannel;

simple Source
{
    parameters:
        volatile double interval @unit(s) = exponential(80us);
    gates:
        output out;
}

simple Sink
{
    gates:
        input in;
}

simple Ticker
{
    parameters:
        double period @unit(s) = default(1s);
        double level @unit(K) @mutable = default(7K);
        int endAt = default(-1);
        int failAt = default(-1);
        int signalAt = default(-1);
        @signal[level](type=double);
        @signal[tick](type=long);
        @statistic[level](record=timeavg);
}

// Traffic of its own over two hops, and no ports.
network BusyAlone
{
    submodules:
        source: Source;
        near: Node;
        middle: Node;
        far: Node {
            address = 1;
        }
        sink: Sink;
    connections:
        source.out --> near.fromApplication++;
        near.link++ <--> DatarateChannel { datarate = 21Mbps; delay = 1ms; } <--> middle.link++;
        middle.link++ <--> DatarateChannel { datarate = 17Mbps; delay = 1ms; } <--> far.link++;
        far.toApplication++ --> sink.in;
}

// The ports leave that traffic alone, so that it can be compared.
network Busy extends BusyAlone
{
    submodules:
        poll: MessageInput {
            type = "integer";
        }
        answer: MessageOutput {
            type = "integer";
        }
    connections:
        poll.out --> { delay = 1ms; } --> answer.in;
}

// A wire for each type.
network Wires
{
    parameters:
        object names = ["number", "integer", "boolean", "text", "bytes"];
    submodules:
        entry[5]: MessageInput {
            port = default(parent.names.get(index));
            type = default(parent.names.get(index));
        }
        exit[5]: MessageOutput {
            port = default(parent.names.get(index));
            type = default(parent.names.get(index));
        }
    connections:
        for i = 0..4 {
            entry[i].out --> wire: DatarateChannel { datarate = default(1e30bps); } --> exit[i].in;
        }
}

simple Single
{
    parameters:
        string port = fullName();
        string type = "number";
        string unit = "";
}

simple Doubled extends Single
{
    @class(Doubled);
}

network Doubling
{
    submodules:
        single: Single;
        doubled: Doubled;
}

network Ticking
{
    submodules:
        ticker: Ticker;
        wanted: ParameterInput {
            target = "^.ticker";
            parameter = default("level");
        }
        level: SignalOutput {
            source = "^.ticker";
            signal = default("level");
            type = default("number");
            unit = "K";
        }
        tick: SignalOutput {
            source = "^";
            signal = "tick";
            type = "integer";
        }
}
