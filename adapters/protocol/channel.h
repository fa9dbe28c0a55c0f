// The lines of the fmu-qss protocol: values, JSON and the channel. Knows of no simulator.
#pragma once

#include <fcntl.h>
#ifdef _WIN32
#include <io.h>
#else
#include <unistd.h>
#endif

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <iostream>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace fmuqss {

// What a port carries. The alternatives of Value are in the same order.
enum class Type { Number, Integer, Boolean, Text, Bytes };
using Bytes = std::vector<uint8_t>;
using Value = std::variant<double, int64_t, bool, std::string, Bytes>;

namespace detail {

// fmu-qss shows the message with the component's name.
[[noreturn]] inline void Fail(const std::string& message) {
    std::cout.flush();
    std::fflush(nullptr);
    std::cerr << "error: " << message << std::endl;
    std::_Exit(1);
}

inline const char* NameOf(Type type) {
    static const char* const names[] = {"number", "integer", "boolean", "text", "bytes"};
    return names[static_cast<int>(type)];
}

template <typename T>
T ParseNumber(std::string_view text, int base = 10) {
    T number{};
    const char* end = text.data() + text.size();
    std::from_chars_result result{};
    if constexpr (std::is_integral_v<T>) {
        result = std::from_chars(text.data(), end, number, base);
    } else {
        result = std::from_chars(text.data(), end, number);
    }
    if (result.ec != std::errc{} || result.ptr != end) {
        Fail("`" + std::string(text) + "` is not a number");
    }
    return number;
}

// A part of a request. Numbers stay text, so that no nanosecond passes through a double.
struct Json {
    std::string key;
    std::string text;
    std::vector<Json> items;

    const Json& operator[](std::string_view name) const {
        for (const Json& item : items) {
            if (item.key == name) return item;
        }
        Fail("a request has no `" + std::string(name) + "`");
    }

    int64_t Integer() const { return ParseNumber<int64_t>(text); }

    Value As(Type type) const {
        switch (type) {
            case Type::Number: return ParseNumber<double>(text);
            case Type::Integer: return Integer();
            case Type::Boolean: return text == "true";
            case Type::Text: return text;
            case Type::Bytes: break;
        }
        Bytes bytes;
        for (size_t i = 0; i < text.size(); i += 2) {
            bytes.push_back(ParseNumber<uint8_t>(std::string_view(text).substr(i, 2), 16));
        }
        return bytes;
    }

    // Reads what fmu-qss writes: no spaces, and \u only for control characters.
    static Json Parse(std::string_view& rest) {
        Json json;
        if (Skip(rest, '"')) {
            while (!Skip(rest, '"')) json.text += Skip(rest, '\\') ? Escaped(rest) : Take(rest);
        } else if (bool isObject = Skip(rest, '{'); isObject || Skip(rest, '[')) {
            while (!Skip(rest, isObject ? '}' : ']')) {
                std::string key = isObject ? Parse(rest).text : "";
                Skip(rest, ':');
                json.items.push_back(Parse(rest));
                json.items.back().key = std::move(key);
                Skip(rest, ',');
            }
        } else {
            do json.text += Take(rest);
            while (rest.find_first_of(",]}") != 0);
        }
        return json;
    }

  private:
    static char Take(std::string_view& rest) {
        if (rest.empty()) Fail("a request is cut short");
        char first = rest.front();
        rest.remove_prefix(1);
        return first;
    }

    static bool Skip(std::string_view& rest, char wanted) {
        return !rest.empty() && rest.front() == wanted && Take(rest);
    }

    static char Escaped(std::string_view& rest) {
        char letter = Take(rest);
        if (letter == 'u') {
            std::string digits{Take(rest), Take(rest), Take(rest), Take(rest)};
            return ParseNumber<char>(digits, 16);
        }
        size_t place = std::string_view("bfnrt").find(letter);
        return place == std::string_view::npos ? letter : "\b\f\n\r\t"[place];
    }
};

inline std::string Hex(uint8_t byte) {
    return {"0123456789abcdef"[byte >> 4], "0123456789abcdef"[byte & 15]};
}

inline std::string Quote(const std::string& text) {
    std::string json = "\"";
    for (char c : text) {
        auto byte = static_cast<uint8_t>(c);
        json += byte < ' ' || c == '"' || c == '\\' ? "\\u00" + Hex(byte) : std::string(1, c);
    }
    return json + '"';
}

inline std::string ToJson(const Value& value) {
    if (auto* number = std::get_if<double>(&value)) {
        char digits[32];
        char* end =
            std::to_chars(digits, std::end(digits), *number, std::chars_format::scientific).ptr;
        return {digits, end};
    }
    if (auto* integer = std::get_if<int64_t>(&value)) return std::to_string(*integer);
    if (auto* flag = std::get_if<bool>(&value)) return *flag ? "true" : "false";
    if (auto* text = std::get_if<std::string>(&value)) return Quote(*text);
    std::string json = "\"";
    for (uint8_t byte : std::get<Bytes>(value)) json += Hex(byte);
    return json + '"';
}

// Moves file descriptor 0 out of the way of whatever reads standard input or starts a program.
inline int TakeStandardInput() {
#ifdef _WIN32
    int descriptor = _dup(0);
    bool isTaken = descriptor >= 0 && _setmode(descriptor, _O_BINARY) >= 0 &&
                   std::freopen("NUL", "r", stdin);
    _putenv("FMU_QSS_PROTOCOL=");
#else
    int descriptor = fcntl(0, F_DUPFD_CLOEXEC, 3);
    bool isTaken = descriptor >= 0 && std::freopen("/dev/null", "r", stdin);
    unsetenv("FMU_QSS_PROTOCOL");
#endif
    if (!isTaken) Fail("there is no channel");
    return descriptor;
}

// The two-way stream that fmu-qss puts in the place of standard input.
class Channel {
  public:
    static bool IsOffered() { return std::getenv("FMU_QSS_PROTOCOL") != nullptr; }

    Channel() : m_descriptor(TakeStandardInput()) {}
    ~Channel() { close(m_descriptor); }
    Channel(const Channel&) = delete;
    Channel& operator=(const Channel&) = delete;

    // Each request is answered before the next is sent, so a read never passes a line's end.
    Json Read() {
        m_line.clear();
        while (m_line.empty() || m_line.back() != '\n') {
            char buffer[4096];
            m_line.append(buffer, Moved(read(m_descriptor, buffer, sizeof buffer)));
        }
        std::string_view rest = m_line;
        return Json::Parse(rest);
    }

    void Write(std::string_view line) {
        while (!line.empty()) {
            // Windows counts the bytes in an unsigned int.
            auto count = static_cast<unsigned>(std::min<size_t>(line.size(), 1 << 30));
            line.remove_prefix(Moved(write(m_descriptor, line.data(), count)));
        }
    }

  private:
    static size_t Moved(int64_t count) {
        if (count == 0 || (count < 0 && errno != EINTR)) Fail("fmu-qss has closed the channel");
        return count < 0 ? 0 : static_cast<size_t>(count);
    }

    int m_descriptor;
    std::string m_line;
};

}  // namespace detail
}  // namespace fmuqss
