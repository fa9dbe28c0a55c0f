packet Datagram
{
    int destination;  // the address of a node
    int port;  // the index of a gate toApplication there
}
