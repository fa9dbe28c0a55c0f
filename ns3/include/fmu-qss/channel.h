// The released path of this header.
#pragma once

#include "../../../adapters/protocol/channel.h"
