// Programs may include this by name. Every adapter shares what it holds.
#pragma once

#include "../../../protocol/channel.h"
