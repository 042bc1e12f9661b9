// Acting on what a station sends.
#pragma once

#include "sd_platform.h"

void sd_obey(sd_platform *platform, const sd_frame *frame);
