// The released path of this header.
#pragma once

#include "../../../adapters/ns3/include/fmu-qss/stepping.h"
