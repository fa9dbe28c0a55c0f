// An input that sets a parameter of another module.
#include "ports.h"
#include "values.h"

using namespace omnetpp;

namespace fmuqss {

class ParameterInput : public InputModule {
  protected:
    detail::Declaration Declare() override {
        cPar& target = Target();
        if (!target.isMutable() && getSimulation()->getParameterMutabilityCheck()) {
            throw cRuntimeError("%s is not @mutable. If its module reads it anew at each use, set "
                                "parameter-mutability-check = false", target.getFullPath().c_str());
        }
        std::string unit = target.getUnit() ? target.getUnit() : "";
        switch (target.getType()) {
            case cPar::DOUBLE: return {Type::Number, unit};
            case cPar::INT: return {Type::Integer, unit};
            case cPar::BOOL: return {Type::Boolean};
            case cPar::STRING: return {Type::Text};
            default:
                throw cRuntimeError("%s is no double, int, bool or string",
                                    target.getFullPath().c_str());
        }
    }

    void Receive(const Value& value) override {
        cPar& target = Target();
        target.setValue(detail::ToOmnet(value, target.getUnit()));
    }

  private:
    cPar& Target() {
        return getModuleByPath(par("target").stringValue())->par(par("parameter").stringValue());
    }
};

Define_Module(ParameterInput);

}  // namespace fmuqss
