// fmuw for C++17: handles free themselves, and a failure throws fmuw::Error. Each method is the
// function of fmuw.h with the same name, and the rules there hold here. Destroy a Model on the
// thread that made it: on any other it is leaked.

#ifndef FMUW_HPP
#define FMUW_HPP

#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "fmuw.h"

namespace fmuw {

class Error : public std::runtime_error {
public:
    Error(fmuw_status status, const char *message) : runtime_error(message), status_(status) {}
    fmuw_status status() const noexcept { return status_; }

private:
    fmuw_status status_;
};

using Bytes = std::vector<std::uint8_t>;

namespace detail {

inline void check(fmuw_status status) {
    if (status != FMUW_OK) throw Error(status, fmuw_last_error());
}

// Calls a function whose last parameter is its result.
template <class T, class Function, class... Arguments>
T result(Function function, Arguments... arguments) {
    T value{};
    check(function(arguments..., &value));
    return value;
}

template <class T, fmuw_status (*Free)(T *)>
class Handle {
public:
    // For the C interface. The handle stays ours.
    T *handle() const noexcept { return handle_.get(); }

protected:
    template <class Function, class... Arguments>
    explicit Handle(Function make, Arguments... arguments) {
        check(fmuw_check_version(FMUW_VERSION_MAJOR, FMUW_VERSION_MINOR));
        handle_.reset(result<T *>(make, arguments...));
    }

    template <class Function, class... Arguments>
    void call(Function function, Arguments... arguments) const {
        check(function(handle(), arguments...));
    }

    template <class Result, class Function, class... Arguments>
    Result ask(Function function, Arguments... arguments) const {
        return result<Result>(function, handle(), arguments...);
    }

private:
    struct Deleter {
        void operator()(T *handle) const noexcept { Free(handle); }
    };
    std::unique_ptr<T, Deleter> handle_;
};

inline std::optional<std::size_t> array_length(std::ptrdiff_t length) {
    if (length == FMUW_SCALAR) return std::nullopt;
    return static_cast<std::size_t>(length);
}

using Log = std::function<void(const char *)>;

// A base of Model that precedes its handle, since an FMU may log while it is freed.
struct LogOwner {
    std::shared_ptr<Log> log_;
};

}  // namespace detail

class Fmu : public detail::Handle<fmuw_fmu, fmuw_fmu_free> {
public:
    explicit Fmu(const std::string &path) : Handle(fmuw_fmu_open, path.c_str()) {}
};

class Bag : public detail::Handle<fmuw_bag, fmuw_bag_free> {
public:
    Bag() : Handle(fmuw_bag_new) {}

    // Takes a number, a bool, text, Bytes, or a Bag of an array's elements.
    template <class T>
    Bag &add(std::size_t port, const T &value) {
        if constexpr (std::is_same_v<T, bool>) {
            call(fmuw_bag_add_bool, port, value);
        } else if constexpr (std::is_floating_point_v<T>) {
            call(fmuw_bag_add_float, port, static_cast<double>(value), 0.0);
        } else if constexpr (std::is_unsigned_v<T>) {
            call(fmuw_bag_add_uint, port, std::uint64_t{value});
        } else if constexpr (std::is_integral_v<T>) {
            call(fmuw_bag_add_int, port, std::int64_t{value});
        } else if constexpr (std::is_same_v<T, Bytes>) {
            call(fmuw_bag_add_binary, port, value.data(), value.size());
        } else if constexpr (std::is_same_v<T, Bag>) {
            call(fmuw_bag_add_array, port, value.handle());
        } else {
            call(fmuw_bag_add_string, port, std::string(value).c_str());
        }
        return *this;
    }

    Bag &add_ramp(std::size_t port, double value, double slope) {
        call(fmuw_bag_add_float, port, value, slope);
        return *this;
    }

    // T is double, std::int64_t, std::uint64_t, bool, std::string or Bytes.
    template <class T>
    T get(std::size_t index, std::size_t element = 0) const {
        if constexpr (std::is_same_v<T, double>) {
            return ask<T>(fmuw_bag_get_float, index, element);
        } else if constexpr (std::is_same_v<T, std::int64_t>) {
            return ask<T>(fmuw_bag_get_int, index, element);
        } else if constexpr (std::is_same_v<T, std::uint64_t>) {
            return ask<T>(fmuw_bag_get_uint, index, element);
        } else if constexpr (std::is_same_v<T, bool>) {
            return ask<T>(fmuw_bag_get_bool, index, element);
        } else if constexpr (std::is_same_v<T, std::string>) {
            return ask<const char *>(fmuw_bag_get_string, index, element);
        } else {
            static_assert(std::is_same_v<T, Bytes>, "a bag holds no value of this type");
            const std::uint8_t *bytes = nullptr;
            auto size = ask<std::size_t>(fmuw_bag_get_binary, index, element, &bytes);
            return Bytes(bytes, bytes + size);
        }
    }

    void clear() { call(fmuw_bag_clear); }
    std::size_t count() const { return ask<std::size_t>(fmuw_bag_count); }
    std::size_t port(std::size_t index) const { return ask<std::size_t>(fmuw_bag_port, index); }
    double slope(std::size_t index) const { return ask<double>(fmuw_bag_slope, index); }
    std::optional<std::size_t> length(std::size_t index) const {
        return detail::array_length(ask<std::ptrdiff_t>(fmuw_bag_length, index));
    }
};

class Options : detail::LogOwner, public detail::Handle<fmuw_options, fmuw_options_free> {
public:
    Options() : Handle(fmuw_options_new) {}

    Options &set_number(const std::string &key, double value) {
        return with(fmuw_options_set_number, key.c_str(), value);
    }
    Options &set_flag(const std::string &key, bool value) {
        return with(fmuw_options_set_flag, key.c_str(), value);
    }
    Options &set_text(const std::string &key, const std::string &value) {
        return with(fmuw_options_set_text, key.c_str(), value.c_str());
    }
    Options &state_quantum(const std::string &state, double quantum) {
        return with(fmuw_options_state_quantum, state.c_str(), quantum);
    }
    template <class T>
    Options &start_value(const std::string &variable, const T &value) {
        return with(fmuw_options_start_value, variable.c_str(), Bag().add(0, value).handle());
    }
    Options &record(const std::string &variable) {
        return with(fmuw_options_record, variable.c_str());
    }
    Options &send(const std::string &variable, fmuw_when when, double amount = 0,
                  bool with_slope = false) {
        return with(fmuw_options_send, variable.c_str(), when, amount, with_slope);
    }
    Options &default_sending(fmuw_when when, double amount = 0, bool with_slope = false) {
        return with(fmuw_options_send, nullptr, when, amount, with_slope);
    }
    Options &watch(const std::string &port, const std::string &variable, std::uint32_t derivative,
                   fmuw_direction direction, double level) {
        return with(fmuw_options_watch, port.c_str(), variable.c_str(), derivative, direction,
                    level);
    }
    Options &perturb(const std::string &port, const std::string &state, fmuw_perturbation how) {
        return with(fmuw_options_perturb, port.c_str(), state.c_str(), how);
    }

    // An exception from `receive` ends the program, as it cannot pass through the FMU.
    Options &log(std::function<void(const char *)> receive) {
        auto kept = std::make_shared<detail::Log>(std::move(receive));
        fmuw_log forward = [](void *context, const char *message) noexcept {
            if (auto &target = *static_cast<detail::Log *>(context)) target(message);
        };
        call(fmuw_options_log, forward, kept.get());
        log_ = std::move(kept);
        return *this;
    }

private:
    friend class Model;

    template <class... Arguments>
    Options &with(Arguments... arguments) {
        call(arguments...);
        return *this;
    }
};

struct Port {
    std::string name;
    std::string unit;
    fmuw_type type;
    std::optional<std::size_t> length;
    bool is_continuous;
};

class Model : detail::LogOwner, public detail::Handle<fmuw_model, fmuw_model_free> {
public:
    explicit Model(const Fmu &fmu, const Options &options = Options())
        : LogOwner{options.log_}, Handle(fmuw_model_new, fmu.handle(), options.handle()) {}
    Model(Model &&) = default;
    Model &operator=(Model &&other) noexcept {
        // The old model goes before its log.
        Handle::operator=(std::move(other));
        log_ = std::move(other.log_);
        return *this;
    }

    std::vector<Port> ports(fmuw_list list) const {
        std::vector<Port> all;
        for (std::size_t i = 0, count = ask<std::size_t>(fmuw_port_count, list); i < count; ++i) {
            all.push_back({ask<const char *>(fmuw_port_name, list, i),
                           ask<const char *>(fmuw_port_unit, list, i),
                           ask<fmuw_type>(fmuw_port_type, list, i),
                           detail::array_length(ask<std::ptrdiff_t>(fmuw_port_length, list, i)),
                           ask<bool>(fmuw_port_is_continuous, list, i)});
        }
        return all;
    }
    std::size_t find_port(fmuw_list list, const std::string &name) const {
        return ask<std::size_t>(fmuw_port_find, list, name.c_str());
    }

    void negotiate(const Bag &inputs, Bag &outputs) {
        call(fmuw_model_negotiate, inputs.handle(), outputs.handle());
    }
    void start() { call(fmuw_model_start); }
    double next_time() const { return ask<double>(fmuw_model_next_time); }
    void output(Bag &outputs) const { call(fmuw_model_output, outputs.handle()); }
    void internal() { call(fmuw_model_internal); }
    void external(double time, const Bag &inputs) {
        call(fmuw_model_external, time, inputs.handle());
    }
    void confluent(const Bag &inputs) { call(fmuw_model_confluent, inputs.handle()); }
    void finish(double time) { call(fmuw_model_finish, time); }

    double earliest_output(std::size_t port, double quiet_until) const {
        return ask<double>(fmuw_model_earliest_output, port, quiet_until);
    }
    bool has_ended() const { return ask<bool>(fmuw_model_has_ended); }
    void observe(double time, Bag &values) { call(fmuw_model_observe, time, values.handle()); }
    double event_time() const { return ask<double>(fmuw_event_time); }
    std::vector<std::string> event_causes() const {
        std::vector<std::string> causes;
        for (std::size_t i = 0, count = ask<std::size_t>(fmuw_event_cause_count); i < count; ++i) {
            causes.emplace_back(ask<const char *>(fmuw_event_cause, i));
        }
        return causes;
    }
    void event_values(Bag &before, Bag &after) const {
        call(fmuw_event_values, before.handle(), after.handle());
    }
    std::uint64_t statistic(const std::string &name) const {
        return ask<std::uint64_t>(fmuw_model_statistic, name.c_str());
    }
};

}  // namespace fmuw

#endif  // FMUW_HPP
