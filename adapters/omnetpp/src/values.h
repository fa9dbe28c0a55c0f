// The values of ports against those of OMNeT++'s parameters and fields.
#pragma once

#include <omnetpp.h>

#include "../../protocol/channel.h"

namespace fmuqss::detail {

inline omnetpp::cValue ToOmnet(const Value& value, const char* unit = nullptr) {
    if (auto* number = std::get_if<double>(&value)) return {*number, unit};
    if (auto* integer = std::get_if<int64_t>(&value)) return {omnetpp::intval_t{*integer}, unit};
    if (auto* flag = std::get_if<bool>(&value)) return *flag;
    if (auto* text = std::get_if<std::string>(&value)) return *text;
    throw omnetpp::cRuntimeError("A field cannot hold bytes");
}

inline Value FromOmnet(const omnetpp::cValue& value) {
    switch (value.getType()) {
        case omnetpp::cValue::DOUBLE: return value.doubleValueRaw();
        case omnetpp::cValue::INT: return int64_t{value.intValueRaw()};
        case omnetpp::cValue::BOOL: return value.boolValue();
        case omnetpp::cValue::STRING: return value.stdstringValue();
        default: throw omnetpp::cRuntimeError("A port cannot carry %s", value.str().c_str());
    }
}

}  // namespace fmuqss::detail
