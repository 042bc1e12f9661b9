// An air-bearing table for Slewdeck. Fill in readSensor and driveWheels; the library does the rest.
// Axes are x forward, y right, z down, with 3-2-1 Euler angles. Print nothing to Serial.
#include <Slewdeck.h>

// Called once a control step, armed or not. It should return within a few milliseconds.
// Return false if there is no fresh reading: the table then disarms.
bool readSensor(sd_reading &reading) {
  // reading.angle[0..2]      roll, pitch, yaw [rad]
  // reading.rate[0..2]       body rates about x, y, z [rad/s]
  // reading.wheel_rpm[0..2]  right-handed about x, y, z; leave them if they are not measured
  // reading.battery_v        leave it if it is not measured
  return false;
}

// Called once a control step, and at once on disarming. All three are zero unless armed.
void driveWheels(const float torque[3]) {
  // torque[0..2] is the torque ON THE BODY about x, y, z [N m], already within the limits.
  // A positive torque needs the wheel to speed up in the negative direction.
}

void setup() {
  // Set up the motor drivers, switched off, and then the sensor.

  Serial.begin(115200);
  Slewdeck.begin(Serial, readSensor, driveWheels);
}

void loop() {
  Slewdeck.poll();
}
