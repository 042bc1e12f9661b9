// The generated MAVLink headers. We use their layouts, constants and checksum, but not their
// parser, which takes much RAM and loses the frames that follow a stray start byte.
#pragma once
#pragma GCC system_header

#include "mavlink/subset/mavlink.h"

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "Payloads are copied as they lie in memory, which needs a little-endian processor."
#endif
