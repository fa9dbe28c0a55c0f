// A host, switch or router. It stores and forwards datagrams, and drops damaged ones.
simple Node
{
    parameters:
        int address = default(-1);  // only a destination needs one
    gates:
        inout link[];
        input fromApplication[];
        output toApplication[];
}
