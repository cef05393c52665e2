#include "runtime.h"

#define IO_APIC_SELECT AT(0xfec00000)
#define IO_APIC_WINDOW AT(0xfec00010)

u32
read_io_apic(u32 index)
{
  IO_APIC_SELECT = index;
  return IO_APIC_WINDOW;
}

void
route_pin(u32 pin, u32 entry, u32 destination)
{
  IO_APIC_SELECT = 0x11 + 2 * pin;
  IO_APIC_WINDOW = destination << 24;
  IO_APIC_SELECT = 0x10 + 2 * pin;
  IO_APIC_WINDOW = entry;
}

// The alternate status register leaves the disk's interrupt alone.
void
wait_for_disk(void)
{
  while(inb(0x3f6) & 0x80)
    ;
}

void
disk_command(u32 command, u32 sector, u32 count)
{
  outb(0x1f6, 0xf0 | sector >> 24);
  outb(0x1f2, count);
  outb(0x1f3, sector);
  outb(0x1f4, sector >> 8);
  outb(0x1f5, sector >> 16);
  outb(0x1f7, command);
  wait_for_disk();
}

static void
transfer(int writing, const void *buffer, u32 sector, u32 count)
{
  while(count > 0){
    u32 block = count < 16 ? count : 16, words = block * 128;
    disk_command(writing ? 0xc5 : 0xc4, sector, block);
    if(writing)
      __asm__ volatile("rep outsl" : "+S"(buffer), "+c"(words) : "d"(0x1f0) : "memory");
    else
      __asm__ volatile("rep insl" : "+D"(buffer), "+c"(words) : "d"(0x1f0) : "memory");
    wait_for_disk();
    sector += block;
    count -= block;
  }
}

void
read_sectors(void *to, u32 sector, u32 count)
{
  transfer(0, to, sector, count);
}

void
write_sectors(const void *from, u32 sector, u32 count)
{
  transfer(1, from, sector, count);
}
