// The disk driver. It moves one block at a time, and its caller sleeps while the disk works.

#include "ide.h"
#include "defs.h"
#include "fs.h"
#include "proc.h"
#include "sleeplock.h"

_Static_assert(BSIZE == SECTOR_SIZE, "the driver takes a block to be one sector");

static struct {
  struct sleeplock turn; // Held for the whole of a transfer.
  struct spinlock lock;  // Guards the ports and `working`, which the interrupt handler uses too.
  bool working;
} ide = {.turn = SLEEPLOCK("ide turn"), .lock = SPINLOCK("ide")};

void ideinit(void) {
  outb(IDE_DRIVE, IDE_SELECT(ROOTDEV));
  if (inb(IDE_STATUS) == 0xff || !(ide_wait() & IDE_READY))
    panic("ideinit: there is no second disk to hold the file system");

  outb(IDE_CONTROL, 0); // Interrupt at the end of each command.
  ioapicenable(IRQ_IDE, ncpu - 1);
}

void ideintr(void) {
  acquire(&ide.lock);
  // Reading the status also makes the disk take its interrupt back.
  if (!(inb(IDE_STATUS) & IDE_BUSY)) {
    ide.working = false;
    wakeup(&ide);
  }
  release(&ide.lock);
}

static void transfer(uchar command, uint blockno, void *data) {
  acquiresleep(&ide.turn);
  acquire(&ide.lock);

  ide_command(command, ROOTDEV, blockno);
  if (command == IDE_WRITE) {
    ide_wait();
    outsl(IDE_DATA, data, BSIZE / 4);
  }

  ide.working = true;
  while (ide.working)
    sleep(&ide, &ide.lock);

  if (ide_wait() & (IDE_ERROR | IDE_FAULT))
    panic("ide: the disk reports an error");
  if (command == IDE_READ)
    insl(IDE_DATA, data, BSIZE / 4);

  release(&ide.lock);
  releasesleep(&ide.turn);
}

void ideread(uint blockno, void *to) {
  transfer(IDE_READ, blockno, to);
}

void idewrite(uint blockno, const void *from) {
  transfer(IDE_WRITE, blockno, (void *)from);
}
