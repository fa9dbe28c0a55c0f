// Ports whose values travel through the model in messages.
#include <memory>

#include "ports.h"
#include "values.h"

using namespace omnetpp;

namespace fmuqss {
namespace {

// Rides on a message of any class, and is copied with it.
class Payload : public cOwnedObject {
  public:
    static constexpr const char* NAME = "fmuqss-value";

    explicit Payload(Value carried) : cOwnedObject(NAME), value(std::move(carried)) {}

    Payload* dup() const override { return new Payload(value); }
    std::string str() const override { return detail::ToJson(value); }

    const Value value;
};

// The same sizes as in the ns-3 adapter's datagrams.
int64_t SizeOf(const Value& value) {
    if (auto* text = std::get_if<std::string>(&value)) return static_cast<int64_t>(text->size());
    if (auto* bytes = std::get_if<Bytes>(&value)) return static_cast<int64_t>(bytes->size());
    return std::holds_alternative<bool>(value) ? 1 : 8;
}

int FindField(cMessage* message, const std::string& name) {
    cClassDescriptor* descriptor = message->getDescriptor();
    int field = descriptor->findField(name.c_str());
    if (field < 0 || descriptor->getFieldIsArray(field)) {
        throw cRuntimeError("%s has no scalar field `%s`", message->getClassName(), name.c_str());
    }
    return field;
}

void SetField(cMessage* message, const std::string& name, const cValue& value) {
    int field = FindField(message, name);
    try {
        message->getDescriptor()->setFieldValue(toAnyPtr(message), field, 0, value);
    } catch (const std::exception& error) {
        throw cRuntimeError("The field `%s` cannot be set to %s: %s", name.c_str(),
                            value.str().c_str(), error.what());
    }
}

}  // namespace

class MessageInput : public InputModule {
  protected:
    void initialize() override {
        InputModule::initialize();
        if (par("headerLength").intValue() < 0) {
            throw cRuntimeError("headerLength must not be negative");
        }
    }

    void Receive(const Value& value) override {
        std::unique_ptr<cObject> object(createOne(par("messageClass").stringValue()));
        auto* message = check_and_cast<cMessage*>(object.get());
        message->setName(PortName().c_str());
        if (auto* packet = dynamic_cast<cPacket*>(message)) {
            packet->setByteLength(par("headerLength").intValue() + SizeOf(value));
        }
        auto* fields = check_and_cast<cValueMap*>(par("fields").objectValue());
        for (const auto& [key, content] : fields->getFields()) SetField(message, key, content);
        if (std::string field = par("valueField").stdstringValue(); !field.empty()) {
            SetField(message, field, detail::ToOmnet(value));
        }
        message->addObject(new Payload(value));
        send(static_cast<cMessage*>(object.release()), "out");
    }
};

Define_Module(MessageInput);

class MessageOutput : public OutputModule {
  protected:
    void handleMessage(cMessage* received) override {
        std::unique_ptr<cMessage> message(received);
        auto* packet = dynamic_cast<cPacket*>(received);
        // Its value is unharmed, so to send it would hide the damage.
        if (packet && packet->hasBitError()) return;
        if (std::string key = par("valueField").stdstringValue(); !key.empty()) {
            int field = FindField(received, key);
            cValue value = received->getDescriptor()->getFieldValue(toAnyPtr(received), field, 0);
            return Send(detail::FromOmnet(value));
        }
        auto* payload = dynamic_cast<Payload*>(received->getObject(Payload::NAME));
        if (!payload) {
            throw cRuntimeError("The output `%s` gets a message that no MessageInput has made: "
                                "name the field to send in valueField", PortName().c_str());
        }
        Send(payload->value);
    }
};

Define_Module(MessageOutput);

}  // namespace fmuqss
