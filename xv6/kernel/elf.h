// As much of the ELF file format as it takes to load a program.
#pragma once

#include "types.h"

#define ELF_MAGIC (0x7f | 'E' << 8 | 'L' << 16 | 'F' << 24)
#define ELF_EXECUTABLE 2
#define ELF_I386 3
#define ELF_PROG_LOAD 1

// The start of the file.
struct elfhdr {
  uint magic;
  uchar identity[12];
  ushort type;    // ELF_EXECUTABLE
  ushort machine; // ELF_I386
  uint version;
  uint entry; // The address of the first instruction.
  uint phoff; // Where in the file the table of segments is,
  uchar unused[12];
  ushort phnum; // and how many it lists.
  ushort unused_sections[3];
};

// A segment: `filesz` bytes at `off` in the file go to `vaddr`, and zeros follow up to `memsz`.
struct proghdr {
  uint type; // Only ELF_PROG_LOAD matters here.
  uint off, vaddr, paddr;
  uint filesz, memsz;
  uint flags, align;
};
