// A board made of memory, so that the tests can run the library on the host, by a clock of theirs.
#include <string.h>

#include "sd_platform.h"

#define POLL_US 100
#define UART_BYTES 63
#define EEPROM_WRITE_US 3400

sd_reading reading;
const uint8_t wheels = SD_WHEELS;
bool sensor_works, driven_armed;
float torque[SD_WHEELS];  // or duty, or speed
uint8_t eeprom[1024];
uint32_t steps, byte_us;

static sd_platform platform;
static uint32_t now_us, uart_busy_us, eeprom_busy_us;
static const uint8_t *input, *input_end;
static uint8_t *output;

static bool sense(sd_reading *into) {
    steps++;
    *into = reading;
    return sensor_works;
}

static void drive(const float wanted[SD_WHEELS]) {
    memcpy(torque, wanted, sizeof torque);
    driven_armed = platform.armed;
}

static int receive(void) { return input < input_end ? *input++ : -1; }

static bool transmit(uint8_t byte) {
    if (uart_busy_us > UART_BYTES * byte_us) return false;
    uart_busy_us += byte_us;
    *output++ = byte;
    return true;
}

static uint8_t recall(uint16_t address) { return eeprom[address]; }

static bool keep(uint16_t address, uint8_t byte) {
    if (eeprom_busy_us) return false;
    if (eeprom[address] != byte) eeprom_busy_us = EEPROM_WRITE_US;
    eeprom[address] = byte;
    return true;
}

static const sd_board board = {sense, drive, receive, transmit, recall, keep};

void start(uint32_t clock_us) {
    now_us = clock_us;
    uart_busy_us = eeprom_busy_us = 0;
    sd_start(&platform, &board, now_us);
}

// Returns how many bytes were sent.
int run(uint32_t us, const uint8_t *received, int count, uint8_t *sent) {
    input = received, input_end = received + count, output = sent;
    for (uint32_t polls = us / POLL_US; polls; polls--, now_us += POLL_US) {
        sd_poll(&platform, now_us);
        uart_busy_us -= uart_busy_us < POLL_US ? uart_busy_us : POLL_US;
        eeprom_busy_us -= eeprom_busy_us < POLL_US ? eeprom_busy_us : POLL_US;
    }
    return (int)(output - sent);
}

// One axis's law alone, from a memory of zero.
void replay(int law, const float *gain, const sd_channel *channels, int count, float *commands) {
    sd_terms terms;
    sd_memory memory = {0};
    sd_law_prepare(law, gain, &terms);
    for (int step = 0; step < count; step++)
        commands[step] = sd_law_command(law, gain, &terms, &memory, &channels[step]);
}
