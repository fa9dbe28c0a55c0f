// Makes an ns-3 model a component of an fmu-qss system: see docs/ns-3.md.
//
// These headers are under the project's licence. A program built with them links to ns-3, and so
// falls under ns-3's GNU General Public License, version 2.
#pragma once

#include "fmu-qss/spatial.h"
#include "fmu-qss/stepping.h"
#include "fmu-qss/structural.h"
