// The released path of the ns-3 adapter, which is now in adapters/ns3.
#pragma once

#include "../../adapters/ns3/include/fmu-qss.h"
