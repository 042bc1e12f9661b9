// Constants that stay in flash. An AVR would otherwise copy them into its small RAM.
#pragma once

#include <string.h>

#ifdef __AVR__
#include <avr/pgmspace.h>
#define SD_ROM PROGMEM
#define sd_rom_copy memcpy_P
#else
#define SD_ROM
#define sd_rom_copy memcpy
#endif
