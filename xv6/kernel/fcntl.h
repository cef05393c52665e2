// Flags for open(): one of the first three, with any of the rest.
#pragma once

#define O_RDONLY 0
#define O_WRONLY 1
#define O_RDWR 2

#define O_CREATE 0x200 // Make the file if there is none.
#define O_TRUNC 0x400  // Empty it.
#define O_APPEND 0x800 // Write at its end, wherever that is by then.
