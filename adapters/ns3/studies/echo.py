"""A far end that is not ns-3: answers the ICMP echo requests among raw IPv4 packets (RFC 792)."""

import struct

from fmu_qss.outside import Simulator

HEADER = struct.Struct("!BBHHHBBH4s4s")
ICMP, ECHO_REQUEST, TTL = 1, 8, 64


def checksum(data: bytes) -> int:
    """RFC 1071. It is 0 for data that holds its own."""
    data += bytes(len(data) % 2)
    total: int = sum(struct.unpack(f"!{len(data) // 2}H", data))
    while total > 0xFFFF:
        total = (total & 0xFFFF) + (total >> 16)
    return total ^ 0xFFFF


def sealed(data: bytes, place: int) -> bytes:
    """Writes the checksum into two bytes that were zero."""
    return data[:place] + checksum(data).to_bytes(2, "big") + data[place + 2 :]


class Echo(Simulator):
    def __init__(self) -> None:
        self.inputs = {"ip": bytes}
        self.outputs = {"ip": bytes, "request": int, "request_ttl": int}

    def receive(self, port: str, value: bytes) -> None:
        header, message = value[: HEADER.size], value[HEADER.size :]
        *_, ttl, protocol, _, source, destination = HEADER.unpack(header)
        if protocol != ICMP or message[0] != ECHO_REQUEST or checksum(header) or checksum(message):
            return
        reply = HEADER.pack(0x45, 0, len(value), 0, 0, TTL, ICMP, 0, destination, source)
        self.send("request", self.time)
        self.send("request_ttl", ttl)
        self.send("ip", sealed(reply, 10) + sealed(bytes(4) + message[4:], 2))


if __name__ == "__main__":
    Echo().serve()
