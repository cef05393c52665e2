// Loads the kernel, an ELF file that begins in the disk's second sector, and jumps to it.
// This file and bootasm.S must fit in 510 bytes between them.

#include "elf.h"
#include "ide.h"
#include "x86.h"

#define KERNEL_SECTOR 1
#define HEADER_ADDRESS 0x10000 // Any free memory would do.

// Reads whole sectors, so it may write a little beyond `to + length`.
static void __attribute__((noinline)) load(uchar *to, uint file_offset, int length) {
  uint sector = KERNEL_SECTOR + file_offset / SECTOR_SIZE;

  for (; length > 0; length -= SECTOR_SIZE, to += SECTOR_SIZE) {
    ide_wait();
    ide_command(IDE_READ, 0, sector++);
    ide_wait();
    insl(IDE_DATA, to, SECTOR_SIZE / 4);
  }
}

void bootmain(void) {
  struct elfhdr *header = (struct elfhdr *)HEADER_ADDRESS;

  load((uchar *)header, 0, SECTOR_SIZE);
  if (header->magic != ELF_MAGIC)
    return;

  // kernel.ld starts each segment on a page, and so on a sector.
  struct proghdr *segment = (struct proghdr *)(HEADER_ADDRESS + header->phoff);
  for (int left = header->phnum; left > 0; left--, segment++) {
    uchar *memory = (uchar *)segment->paddr;
    load(memory, segment->off, segment->filesz);
    stosb(memory + segment->filesz, 0, segment->memsz - segment->filesz);
  }

  ((void (*)(void))header->entry)();
}
