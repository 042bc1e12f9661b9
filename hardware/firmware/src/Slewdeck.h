// The firmware on an Arduino: its serial port, clock, EEPROM and watchdog.
#pragma once

#include <Arduino.h>

extern "C" {
#include "sd_platform.h"
}

class SlewdeckClass {
public:
    typedef bool (*ReadSensor)(sd_reading &reading);
    typedef void (*DriveWheels)(const float torque[3]);

    // The port must be open, and must implement availableForWrite(), as hardware ports do.
    void begin(Stream &port, ReadSensor readSensor, DriveWheels driveWheels);
    // Call it as often as possible. It never waits.
    void poll();
};

extern SlewdeckClass Slewdeck;
