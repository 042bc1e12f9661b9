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
    typedef void (*CommandWheels)(const float command[SD_WHEELS], bool armed);

    // The port must be open. SoftwareSerial does not suit: it cannot hear a STOP while it sends.
    void begin(Stream &port, ReadSensor readSensor, CommandWheels driveWheels);
#if SD_DRIVE == SD_TORQUE && !SD_NUMBERED_WHEELS
    void begin(Stream &port, ReadSensor readSensor, DriveWheels driveWheels);
#else
    // A sketch for torques about x, y and z must not be handed anything else.
    template <bool suits = false>
    void begin(Stream &, ReadSensor, DriveWheels) {
        static_assert(suits, "This sketch drives torques about x, y and z, and the platform has "
                             "other wheels. Move it away and run `slewdeck firmware` again.");
    }
#endif
    // Call it as often as possible. It waits for the port for 1 ms and one byte at most.
    void poll();
};

extern SlewdeckClass Slewdeck;
