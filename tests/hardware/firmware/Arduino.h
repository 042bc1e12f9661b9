// As much of an Arduino core as the library uses. Some cores' Print has no availableForWrite().
#pragma once

#include <stddef.h>
#include <stdint.h>

unsigned long micros();

class Stream {
public:
    virtual int read() = 0;
    virtual size_t write(uint8_t byte) = 0;
#ifndef OLD_PRINT
    virtual int availableForWrite() { return 0; }
#endif
};
