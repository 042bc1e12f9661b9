// The table that the firmware is built for. What sd_config.h leaves out is that of a table with
// three free axes and a torque wheel along each, so that an older sd_config.h still serves.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "sd_config.h"

#define SD_TORQUE 0  // the values of SD_DRIVE
#define SD_DUTY 1
#define SD_SPEED 2

#ifndef SD_DRIVE
#define SD_DRIVE SD_TORQUE
#endif

#ifndef SD_AXES
#define SD_AXES 3  // how many are free
#define SD_FIRST_AXIS 0
#define SD_LAST_AXIS 2
#endif

#ifndef SD_WRAP
#define SD_WRAP 1
#endif

// Wheels that lie along the body's axes have the places of x, y and z in every array of wheels.
// Any others are numbered, and come with SD_SPIN_AXES and SD_ALLOCATION.
#ifndef SD_NUMBERED_WHEELS
#define SD_NUMBERED_WHEELS 0
#endif
#define SD_WHEELS (SD_NUMBERED_WHEELS > 3 ? SD_NUMBERED_WHEELS : 3)  // the length of those arrays

#ifndef SD_LAWS
#define SD_LAWS 0x07  // a bit for each value of CTL_LAW that it can fly
#define SD_SENDS_COMMANDS 0
#else
#define SD_SENDS_COMMANDS 1
#endif
#define SD_HAS_SMC (SD_LAWS >> 1 & 1)
#define SD_HAS_MRAC (SD_LAWS >> 2 & 1)
#define SD_HAS_RATE (SD_LAWS >> 3 & 1)
#define SD_HAS_CASCADE (SD_LAWS >> 4 & 1)
#define SD_HAS_QUATERNION (SD_LAWS >> 5 & 1)
#define SD_IS_RATE(law) (SD_HAS_RATE && (law) == 3)
#define SD_IS_CASCADE(law) (SD_HAS_CASCADE && (law) == 4)
#define SD_IS_QUATERNION(law) (SD_HAS_QUATERNION && (law) == 5)

// Returns the body axis (0 roll, 1 pitch, 2 yaw) of the first, second or third free axis.
static inline uint8_t sd_axis(uint8_t rank) {
    return rank == 0 ? SD_FIRST_AXIS : rank == SD_AXES - 1 ? SD_LAST_AXIS : 1;
}

static inline bool sd_axis_free(uint8_t axis) {
    return SD_AXES == 3 || axis == SD_FIRST_AXIS || axis == SD_LAST_AXIS;
}

// Tells whether the table has a wheel at this place in the arrays.
static inline bool sd_wheel_fitted(uint8_t wheel) {
    return SD_NUMBERED_WHEELS ? wheel + 1 <= SD_NUMBERED_WHEELS : sd_axis_free(wheel);
}
