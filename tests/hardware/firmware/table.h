// What the tests fill the sketch in with: three free inertias, and marks for emulator.c.
#include <Slewdeck.h>

enum { SENSED = 1, IDLE, DRIVEN };
enum { HANG = 1 };

static float angle[3] = {0.1, -0.2, 0.3}, rate[3], rpm[3], driven[3];

static bool readTable(sd_reading &reading) {
  while (GPIOR1 == HANG) {
  }
  for (int axis = 0; axis < 3; axis++) {
    reading.rate[axis] = rate[axis] += driven[axis] * SD_DT;
    reading.angle[axis] = angle[axis] += rate[axis] * SD_DT;
    reading.wheel_rpm[axis] = rpm[axis] -= driven[axis] * (SD_DT / 0.002 * 30 / PI);
  }
  reading.battery_v = 12.3;
  GPIOR0 = SENSED;
  return true;
}

static void driveTable(const float torque[3]) {
  GPIOR0 = torque[0] != 0 || torque[1] != 0 || torque[2] != 0 ? DRIVEN : IDLE;
  memcpy(driven, torque, sizeof driven);
}
