# Builds the adapter into lib, and the studies' model and FMUs into studies/bin. OMNeT++'s programs
# must be on the PATH, as they are after `source setenv` in its folder.
OMNETPP := $(patsubst %/Makefile.inc,%,$(shell opp_configfilepath))
ifeq ($(OMNETPP),)
$(error OMNeT++ is not on the PATH: run `source setenv` in its folder)
endif

CXXFLAGS ?= -O1
# NDEBUG must be as in OMNeT++'s release libraries.
COMPILE = $(CXX) -std=c++17 -Wall -Wextra -Wshadow $(CXXFLAGS) -DNDEBUG -fPIC \
	-isystem $(OMNETPP)/include
LINK = $(CXX) -shared $^ -o $@ -L $(OMNETPP)/lib -loppsim
HEADERS := $(wildcard src/*.h ../protocol/*.h)
vpath %.cc studies tests

adapter: lib/libfmuqss.so

all: libraries fmus

libraries: adapter studies/bin/libnodes.so studies/bin/libprobes.so

fmus:
	cargo run --quiet --locked -p fmu-qss-fixtures --example export -- studies/bin \
		outside building heating_controller

lib/libfmuqss.so: $(patsubst src/%.cc,lib/%.o,$(wildcard src/*.cc))
	$(LINK)

lib/%.o: src/%.cc $(HEADERS)
	mkdir -p $(@D)
	$(COMPILE) -c $< -o $@

studies/bin/libnodes.so: studies/bin/node.o studies/bin/datagram_m.o
	$(LINK)

studies/bin/libprobes.so: studies/bin/probes.o
	$(LINK)

studies/bin/%.o: %.cc studies/bin/datagram_m.cc $(HEADERS)
	$(COMPILE) -isystem studies/bin -c $< -o $@

# OMNeT++ writes this code, so its warnings are not ours.
studies/bin/datagram_m.o: studies/bin/datagram_m.cc
	$(COMPILE) -w -c $< -o $@

studies/bin/datagram_m.cc: studies/datagram.msg
	mkdir -p $(@D)
	cp $< $(@D)
	opp_msgtool $(@D)/datagram.msg

clean:
	rm -rf lib studies/bin

.PHONY: adapter all libraries fmus clean
