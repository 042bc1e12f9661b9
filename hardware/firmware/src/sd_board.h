// All that the firmware needs of the hardware. None of these functions may wait for long.
#pragma once

#include <stdbool.h>
#include <stdint.h>

// Every field is NaN before the sensor is read.
typedef struct {
    float angle[3];      // roll, pitch, yaw, 3-2-1 [rad]
    float rate[3];       // about the body's x, y, z [rad/s]
    float wheel_rpm[3];  // optional, as are the next two
    float battery_v;
    float battery_pct;
} sd_reading;

typedef struct {
    bool (*sense)(sd_reading *reading);    // false if there is no fresh reading
    void (*drive)(const float torque[3]);  // on the body [N m]
    int (*receive)(void);                  // the next byte, or -1
    bool (*transmit)(uint8_t byte);        // false if there is no room for it yet
    // Memory that outlasts the power, from address 0. Both are NULL where there is none.
    uint8_t (*recall)(uint16_t address);
    bool (*keep)(uint16_t address, uint8_t byte);  // false while it is busy
} sd_board;
