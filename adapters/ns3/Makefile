# Builds the studies' programs and FMUs into studies/bin. Debian's pkg-config flags for ns-3 are malformed,
# so the libraries are named here.
CXXFLAGS ?= -O1
MODULES := applications bridge core csma internet internet-apps lte mobility network \
	point-to-point virtual-net-device
HEADERS := $(wildcard include/*.h include/*/*.h studies/*.h ../protocol/*.h)
vpath %.cc studies tests

all: programs fmus

programs: $(addprefix studies/bin/,ping heating house busy)

fmus:
	cargo run --quiet --locked -p fmu-qss-fixtures --example export -- studies/bin \
		outside building heating_controller house

studies/bin/%: %.cc $(HEADERS)
	mkdir -p $(@D)
	$(CXX) -std=c++17 -Wall -Wextra -Wshadow $(CXXFLAGS) -I include $< -o $@ \
		-Wl,--as-needed $(MODULES:%=-lns3-%)

clean:
	rm -rf studies/bin

.PHONY: all programs fmus clean
