// The first IDE controller's ports, for the boot sector and the kernel's driver.
#pragma once

#include "x86.h"

#define SECTOR_SIZE 512

#define IDE_DATA 0x1f0
#define IDE_SECTOR_COUNT 0x1f2
#define IDE_ADDRESS 0x1f3 // Three ports, low byte first.
#define IDE_DRIVE 0x1f6
#define IDE_COMMAND 0x1f7 // When written.
#define IDE_STATUS 0x1f7  // When read.
#define IDE_CONTROL 0x3f6

// Commands
#define IDE_READ 0x20
#define IDE_WRITE 0x30

// Status bits
#define IDE_ERROR 0x01
#define IDE_FAULT 0x20
#define IDE_READY 0x40
#define IDE_BUSY 0x80

// For IDE_DRIVE: which of the two disks, with sectors numbered straight through.
#define IDE_SELECT(disk) (0xe0 | (disk) << 4)

// Spins until the selected disk is not busy, and returns its status.
static inline uchar ide_wait(void) {
  uchar status;

  do
    status = inb(IDE_STATUS);
  while (status & IDE_BUSY);
  return status;
}

// Starts a transfer of one sector, within the disk's first 8 GB.
static inline void ide_command(uchar command, uint disk, uint sector) {
  outb(IDE_DRIVE, IDE_SELECT(disk));
  outb(IDE_SECTOR_COUNT, 1);
  for (int i = 0; i < 3; i++, sector >>= 8)
    outb(IDE_ADDRESS + i, sector);
  outb(IDE_COMMAND, command);
}
