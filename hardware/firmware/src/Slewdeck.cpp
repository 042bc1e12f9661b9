#include "Slewdeck.h"

// The classic AVR boards, such as the Mega and the Uno, have an EEPROM and a watchdog that we know.
#if defined(__AVR__) && defined(WDTCSR)
#define CLASSIC_AVR
#include <avr/eeprom.h>
#include <avr/wdt.h>
#endif

SlewdeckClass Slewdeck;

namespace {

const uint32_t MOST_WRITING_US = 1000;  // in one poll

Stream *port;
bool reportsRoom, writing;
uint32_t writingSince;
SlewdeckClass::ReadSensor readSensor;
SlewdeckClass::CommandWheels commandWheels;
sd_board board;
sd_platform platform;

bool sense(sd_reading *reading) { return readSensor(*reading); }

void drive(const float command[SD_WHEELS]) { commandWheels(command, platform.armed); }

int receive() { return port->read(); }

// Some cores, such as the Due's, have no Stream::availableForWrite() to call.
template <typename Port>
auto hasRoom(Port *stream, int) -> decltype(stream->availableForWrite() > 0) {
    return stream->availableForWrite() > 0;
}

bool hasRoom(Stream *, long) { return false; }

// A port that has never reported room, such as the Uno R4's UART, may be unable to. It is written
// to all the same. Its write() may then wait, so each poll has only a short time for writing.
bool transmit(uint8_t byte) {
    bool room = hasRoom(port, 0);
    reportsRoom |= room;
    if (reportsRoom && !room) return false;
    uint32_t now = micros();
    if (!writing) writingSince = now;
    writing = true;
    return now - writingSince < MOST_WRITING_US && port->write(byte) == 1;
}

#ifdef CLASSIC_AVR
uint8_t recall(uint16_t address) { return eeprom_read_byte((const uint8_t *)address); }

bool keep(uint16_t address, uint8_t byte) {
    if (!eeprom_is_ready()) return false;
    eeprom_update_byte((uint8_t *)address, byte);
    return true;
}

// After a reset, the watchdog runs on at its shortest time, which setup() would outlast.
__attribute__((naked, used, section(".init3"))) void stopWatchdog() {
    MCUSR = 0;
    wdt_disable();
}
#endif

void start(Stream &stream, SlewdeckClass::ReadSensor read, void (*driveWheels)(const float *)) {
    port = &stream;
    readSensor = read;
    board.sense = sense;
    board.drive = driveWheels;
    board.receive = receive;
    board.transmit = transmit;
#ifdef CLASSIC_AVR
    board.recall = recall;
    board.keep = keep;
    wdt_enable(WDTO_250MS);  // a sensor that hangs must not leave the last torque on
#endif
    sd_start(&platform, &board, micros());
}

}  // namespace

void SlewdeckClass::begin(Stream &stream, ReadSensor read, CommandWheels driveWheels) {
    commandWheels = driveWheels;
    start(stream, read, drive);
}

#if SD_DRIVE == SD_TORQUE && !SD_NUMBERED_WHEELS
void SlewdeckClass::begin(Stream &stream, ReadSensor read, DriveWheels driveWheels) {
    start(stream, read, driveWheels);
}
#endif

void SlewdeckClass::poll() {
#ifdef CLASSIC_AVR
    wdt_reset();
#endif
    writing = false;
    sd_poll(&platform, micros());
}
