// Structural ports (Vaubourg et al. 2016): application data enters and leaves at a node.
#pragma once

#include <ns3/inet-socket-address.h>
#include <ns3/node.h>
#include <ns3/packet.h>
#include <ns3/socket.h>
#include <ns3/tcp-socket-factory.h>
#include <ns3/udp-socket-factory.h>

#include <cstring>
#include <memory>

#include "stepping.h"

namespace fmuqss {

enum class Transport { Udp, Tcp };

namespace detail {

using SocketPtr = ns3::Ptr<ns3::Socket>;

constexpr size_t LENGTH_BYTES = 4;

// The size of a value on the wire, or 0 if it varies.
inline size_t WireSize(Type type) {
    return type == Type::Boolean ? 1 : type == Type::Number || type == Type::Integer ? 8 : 0;
}

inline Bytes BigEndian(uint64_t bits, size_t size) {
    Bytes bytes(size);
    for (size_t i = size; i-- > 0; bits >>= 8) bytes[i] = static_cast<uint8_t>(bits);
    return bytes;
}

inline uint64_t FromBigEndian(const uint8_t* bytes, size_t size) {
    uint64_t bits = 0;
    for (size_t i = 0; i < size; ++i) bits = bits << 8 | bytes[i];
    return bits;
}

inline Bytes ToWire(const Value& value) {
    if (auto* text = std::get_if<std::string>(&value)) return {text->begin(), text->end()};
    if (auto* bytes = std::get_if<Bytes>(&value)) return *bytes;
    if (auto* flag = std::get_if<bool>(&value)) return BigEndian(*flag, 1);
    if (auto* integer = std::get_if<int64_t>(&value)) return BigEndian(*integer, 8);
    uint64_t bits;
    std::memcpy(&bits, &std::get<double>(value), sizeof bits);
    return BigEndian(bits, 8);
}

inline Value FromWire(Type type, const uint8_t* bytes, size_t size) {
    if (type == Type::Text) return std::string(bytes, bytes + size);
    if (type == Type::Bytes) return Bytes(bytes, bytes + size);
    uint64_t bits = FromBigEndian(bytes, size);
    if (type == Type::Boolean) return bits != 0;
    if (type == Type::Integer) return static_cast<int64_t>(bits);
    double number;
    std::memcpy(&number, &bits, sizeof number);
    return number;
}

inline Bytes BytesOf(const ns3::Ptr<const ns3::Packet>& packet) {
    Bytes bytes(packet->GetSize());
    packet->CopyData(bytes.data(), packet->GetSize());
    return bytes;
}

inline SocketPtr OpenSocket(const std::string& name, ns3::Ptr<ns3::Node> node,
                            Transport transport) {
    ns3::TypeId factory = transport == Transport::Udp ? ns3::UdpSocketFactory::GetTypeId()
                                                      : ns3::TcpSocketFactory::GetTypeId();
    if (!node->GetObject<ns3::SocketFactory>(factory)) {
        Fail("the node of `" + name + "` has no Internet stack");
    }
    return ns3::Socket::CreateSocket(node, factory);
}

// What a TCP socket has had no room for yet.
struct Backlog {
    Bytes bytes;
    bool isConnected = false;

    void Flush(SocketPtr socket) {
        auto count =
            static_cast<uint32_t>(std::min<size_t>(bytes.size(), socket->GetTxAvailable()));
        if (isConnected && count > 0 && socket->Send(bytes.data(), count, 0) >= 0) {
            bytes.erase(bytes.begin(), bytes.begin() + count);
        }
    }
};

inline std::function<void(const Value&)> UdpSender(const std::string& name, SocketPtr socket,
                                                   const ns3::InetSocketAddress& to) {
    socket->SetAllowBroadcast(true);
    return [=](const Value& value) {
        Bytes bytes = ToWire(value);
        auto packet = ns3::Create<ns3::Packet>(bytes.data(), static_cast<uint32_t>(bytes.size()));
        if (socket->SendTo(packet, 0, to) < 0) {
            bool isLong = socket->GetErrno() == ns3::Socket::ERROR_MSGSIZE;
            Fail("`" + name + (isLong ? "` gets more than a datagram holds" : "` has no route"));
        }
    };
}

inline std::function<void(const Value&)> TcpSender(const std::string& name, Type type,
                                                   SocketPtr socket,
                                                   const ns3::InetSocketAddress& to) {
    auto backlog = std::make_shared<Backlog>();
    ns3::Callback<void, SocketPtr> lost(
        [=](SocketPtr) { Fail("`" + name + "` has no connection"); });
    ns3::Callback<void, SocketPtr> connected([=](SocketPtr own) {
        backlog->isConnected = true;
        backlog->Flush(own);
    });
    socket->SetConnectCallback(connected, lost);
    socket->SetCloseCallbacks(lost, lost);
    socket->SetSendCallback(ns3::Callback<void, SocketPtr, uint32_t>(
        [=](SocketPtr own, uint32_t) { backlog->Flush(own); }));
    // The routes are known only once the model runs.
    ns3::Simulator::ScheduleWithContext(socket->GetNode()->GetId(), ns3::Time(0), [=] {
        if (socket->Connect(to) < 0) Fail("`" + name + "` has no route");
    });
    return [=](const Value& value) {
        Bytes bytes = ToWire(value);
        Bytes length = BigEndian(bytes.size(), WireSize(type) == 0 ? LENGTH_BYTES : 0);
        backlog->bytes.insert(backlog->bytes.end(), length.begin(), length.end());
        backlog->bytes.insert(backlog->bytes.end(), bytes.begin(), bytes.end());
        backlog->Flush(socket);
    };
}

// Cuts one connection's stream into values.
inline ns3::Callback<void, SocketPtr> TcpReceiver(Type type,
                                                  std::function<void(const Value&)> send) {
    auto stream = std::make_shared<Bytes>();
    return ns3::Callback<void, SocketPtr>([=](SocketPtr socket) {
        for (ns3::Ptr<ns3::Packet> packet; (packet = socket->Recv()) && packet->GetSize() > 0;) {
            Bytes bytes = BytesOf(packet);
            stream->insert(stream->end(), bytes.begin(), bytes.end());
        }
        size_t used = 0, prefix = WireSize(type) == 0 ? LENGTH_BYTES : 0;
        while (stream->size() - used >= prefix) {
            size_t size = WireSize(type) + FromBigEndian(stream->data() + used, prefix);
            if (stream->size() - used - prefix < size) break;
            send(FromWire(type, stream->data() + used + prefix, size));
            used += prefix + size;
        }
        stream->erase(stream->begin(), stream->begin() + static_cast<ptrdiff_t>(used));
    });
}

}  // namespace detail

// Adds an input: `node` sends each of its values to `to`.
inline void SendFrom(const std::string& name, Type type, ns3::Ptr<ns3::Node> node,
                     Transport transport, const ns3::InetSocketAddress& to) {
    auto socket = detail::OpenSocket(name, node, transport);
    AddInput(name, type,
             transport == Transport::Udp ? detail::UdpSender(name, socket, to)
                                         : detail::TcpSender(name, type, socket, to),
             node->GetId());
}

// Adds an output: each value that `node` receives on `port` leaves there.
inline void ReceiveAt(const std::string& name, Type type, ns3::Ptr<ns3::Node> node,
                      Transport transport, uint16_t port) {
    using namespace detail;
    auto send = AddOutput(name, type);
    SocketPtr socket = OpenSocket(name, node, transport);
    if (socket->Bind(ns3::InetSocketAddress(ns3::Ipv4Address::GetAny(), port)) < 0) {
        Fail("`" + name + "` wants port " + std::to_string(port) + ", which is taken");
    }
    if (transport == Transport::Tcp) {
        socket->Listen();
        socket->SetAcceptCallback(ns3::MakeNullCallback<bool, SocketPtr, const ns3::Address&>(),
                                  ns3::Callback<void, SocketPtr, const ns3::Address&>(
                                      [=](SocketPtr accepted, const ns3::Address&) {
                                          accepted->SetRecvCallback(TcpReceiver(type, send));
                                      }));
        return;
    }
    socket->SetRecvCallback(ns3::Callback<void, SocketPtr>([=](SocketPtr own) {
        while (ns3::Ptr<ns3::Packet> packet = own->Recv()) {
            Bytes bytes = BytesOf(packet);
            if (WireSize(type) != 0 && bytes.size() != WireSize(type)) {
                Fail("`" + name + "` gets a datagram that is no " + NameOf(type));
            }
            send(FromWire(type, bytes.data(), bytes.size()));
        }
    }));
}

}  // namespace fmuqss
