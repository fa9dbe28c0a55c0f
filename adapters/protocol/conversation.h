// The requests and answers of the fmu-qss protocol, as an adapter sees them. Times are the
// system's nanoseconds.
#pragma once

#include <limits>
#include <map>
#include <utility>

#include "channel.h"

namespace fmuqss {
namespace detail {

constexpr int64_t NEVER = std::numeric_limits<int64_t>::max();

struct Declaration {
    Type type;
    std::string unit = {};
};

using Declarations = std::map<std::string, Declaration>;

struct Request {
    enum class Kind { Run, Input, Finish };

    Kind kind;
    // For a run, how far it may go.
    int64_t time;
    std::vector<std::pair<std::string, Value>> values = {};
};

// What a model prints in the place of an output when it runs without fmu-qss.
inline void PrintOutput(int64_t time, const std::string& name, const Value& value) {
    std::cout << time << ' ' << name << ' ' << ToJson(value) << '\n';
}

class Conversation {
  public:
    // Waits for the request `start`.
    Conversation() {
        Json start = m_channel.Read();
        m_startTime = start["start_time"].Integer();
        m_stopTime = start["stop_time"].text == "null" ? NEVER : start["stop_time"].Integer();
    }

    int64_t StartTime() const { return m_startTime; }
    int64_t StopTime() const { return m_stopTime; }

    void AnswerStart(Declarations inputs, const Declarations& outputs, int64_t lookahead,
                     int64_t next) {
        m_inputs = std::move(inputs);
        m_channel.Write(R"({"type":"ready","protocol":1,"inputs":)" + Declare(m_inputs) +
                        R"(,"outputs":)" + Declare(outputs) + R"(,"lookahead":)" +
                        std::to_string(lookahead) + R"(,"next_time":)" + TimeAsJson(next) + "}\n");
    }

    Request Read() {
        Json json = m_channel.Read();
        const std::string& type = json["type"].text;
        if (type == "run") return {Request::Kind::Run, json["until"].Integer()};
        if (type == "finish") return {Request::Kind::Finish, json["time"].Integer()};
        if (type != "input") Fail("version 1 of the protocol has no request `" + type + "`");
        Request request{Request::Kind::Input, json["time"].Integer()};
        for (const Json& pair : json["values"].items) {
            const std::string& name = pair.items.at(0).text;
            request.values.emplace_back(name, pair.items.at(1).As(m_inputs.at(name).type));
        }
        return request;
    }

    // Adds a value to the next answer.
    void Send(const std::string& name, const Value& value) {
        if (auto* number = std::get_if<double>(&value); number && !std::isfinite(*number)) {
            Fail("the output `" + name + "` gets " + ToJson(value) + ", which is not finite");
        }
        m_sent += (m_sent.empty() ? "[" : ",[") + Quote(name) + ',' + ToJson(value) + ']';
    }

    bool HasSent() const { return !m_sent.empty(); }

    // Answers a run or an input.
    void Answer(int64_t time, int64_t next, bool hasEnded) {
        m_channel.Write(R"({"type":"state","time":)" + std::to_string(time) + R"(,"values":[)" +
                        m_sent + R"(],"next_time":)" + TimeAsJson(next) +
                        (hasEnded ? ",\"end\":true}\n" : "}\n"));
        m_sent.clear();
    }

  private:
    static std::string TimeAsJson(int64_t time) {
        return time == NEVER ? "null" : std::to_string(time);
    }

    static std::string Declare(const Declarations& ports) {
        std::string json;
        for (const auto& [name, port] : ports) {
            json += (json.empty() ? R"({"name":)" : R"(,{"name":)") + Quote(name) + R"(,"type":")" +
                    NameOf(port.type) + '"' +
                    (port.unit.empty() ? "" : R"(,"unit":)" + Quote(port.unit)) + '}';
        }
        return '[' + json + ']';
    }

    Channel m_channel;
    int64_t m_startTime, m_stopTime;
    Declarations m_inputs;
    std::string m_sent;
};

}  // namespace detail
}  // namespace fmuqss
