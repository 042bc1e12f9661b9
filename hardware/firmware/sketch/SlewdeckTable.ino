// An air-bearing table for Slewdeck. Fill in readSensor and driveWheels; the library does the rest.
// Axes are x forward, y right, z down, with 3-2-1 Euler angles. Print nothing to Serial.
#include <Slewdeck.h>
$check
// Called once a control step, armed or not. It should return within a few milliseconds.
// Return false if there is no fresh reading: the table then disarms.
bool readSensor(sd_reading &reading) {
$readings
  return false;
}

// Called once a control step, and at once on disarming. Every command is zero unless armed.
void driveWheels($parameters) {
$commands
}

void setup() {
  // Set up the motor drivers, switched off, and then the sensor.

  Serial.begin(115200);
  Slewdeck.begin(Serial, readSensor, driveWheels);
}

void loop() {
  Slewdeck.poll();
}
