// All that the firmware needs of the hardware. None of these functions may wait for long.
#pragma once

#include "sd_table.h"

// Every field is NaN before the sensor is read. An axis that is held needs no reading, and the rate
// law needs no angle.
typedef struct {
    float angle[3];              // roll, pitch, yaw, 3-2-1 [rad]
    float rate[3];               // about the body's x, y, z [rad/s]
    float wheel_rpm[SD_WHEELS];  // optional, as are the next two
    float battery_v;
    float battery_pct;
} sd_reading;

typedef struct {
    bool (*sense)(sd_reading *reading);  // false if there is no fresh reading
    // For each wheel, by SD_DRIVE: the torque on the body [N m]; the duty from -1 to 1, with the
    // sign of that torque; or the wheel's own speed [rpm]. All are zero unless sd_platform.armed.
    void (*drive)(const float command[SD_WHEELS]);
    int (*receive)(void);            // the next byte, or -1
    bool (*transmit)(uint8_t byte);  // false if there is no room for it yet
    // Memory that outlasts the power, from address 0. Both are NULL where there is none.
    uint8_t (*recall)(uint16_t address);
    bool (*keep)(uint16_t address, uint8_t byte);  // false while it is busy
} sd_board;
