// port BAUD BUFFER TELLS_ROOM: runs the Arduino library for ten seconds of its own clock, on a port
// whose write() waits while its buffer is full, as every core's does. What is sent goes to standard
// output. The longest time between two readings and the time spent waiting [us] go to stderr.
#include <Slewdeck.h>
#include <stdio.h>
#include <stdlib.h>

static long now_us, empty_at_us, byte_us, buffer, waited_us, read_at_us, longest_us;
static bool tells_room;

unsigned long micros() { return now_us; }

static long queued_us() { return empty_at_us > now_us ? empty_at_us - now_us : 0; }

class Port : public Stream {
public:
    int read() { return -1; }
    int availableForWrite() { return tells_room && queued_us() <= (buffer - 1) * byte_us; }
    size_t write(uint8_t byte) {
        empty_at_us = now_us + queued_us() + byte_us;
        for (; queued_us() > buffer * byte_us; now_us++) waited_us++;
        return putchar(byte) != EOF;
    }
};

static bool readSensor(sd_reading &reading) {
    if (now_us - read_at_us > longest_us) longest_us = now_us - read_at_us;
    read_at_us = now_us;
    for (int axis = 0; axis < 3; axis++) reading.angle[axis] = reading.rate[axis] = 0.25f;
    return true;
}

static void driveWheels(const float *) {}

int main(int, char **words) {
    byte_us = 10000000 / atol(words[1]), buffer = atol(words[2]), tells_room = atol(words[3]);
    Port port;
    Slewdeck.begin(port, readSensor, driveWheels);
    for (; now_us < 10000000; now_us += 50) Slewdeck.poll();
    fprintf(stderr, "%ld %ld", longest_us, waited_us);
}
