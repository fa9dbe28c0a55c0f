// The modules that are ports of an fmu-qss component: see docs/omnetpp.md.
package fmuqss;

// An input. It sends a new message for each value.
simple MessageInput
{
    parameters:
        string port = default(fullName());
        string type = default("number");  // number, integer, boolean, text or bytes
        string unit = default("");
        string messageClass = default("omnetpp::cPacket");
        volatile object fields = default({});  // set in each message, as in {destAddr: 3}
        string valueField = default("");  // a field that gets the value too
        int headerLength @unit(B) = default(0B);  // a packet is this long, plus its value
    gates:
        output out;
}

// An output. It sends the value of each message that arrives, unless that has a bit error.
simple MessageOutput
{
    parameters:
        string port = default(fullName());
        string type = default("number");
        string unit = default("");
        string valueField = default("");  // a field to send, in the place of a MessageInput's value
    gates:
        input in;
}

// An input that sets a parameter of another module. It has that parameter's type and unit.
simple ParameterInput
{
    parameters:
        string port = default(fullName());
        string target;  // the path of a module, as in "^.source"
        string parameter;
}

// An output that sends each value of a signal.
simple SignalOutput
{
    parameters:
        string port = default(fullName());
        string type = default("number");
        string unit = default("");
        string source;  // the path of the module that emits it, or of one around that
        string signal;
}
