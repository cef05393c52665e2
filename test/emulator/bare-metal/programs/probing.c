// What a kernel finds when it only looks: the size of RAM, ACPI's tables, the PCI bus and the VGA.

#include "runtime.h"

static u32
cmos_word(u8 index)
{
  outb(0x70, index);
  u32 low = inb(0x71);
  outb(0x70, index + 1);
  return inb(0x71) << 8 | low;
}

static void
memory(void)
{
  u32 end = (16 << 20) + (cmos_word(0x34) << 16);

  AT(end - 4) = 0x1234;
  print("RAM ends at %x, and its last word holds %x\n", end, AT(end - 4));
}

static u32
sum(u32 address, u32 length)
{
  u8 total = 0;

  while(length > 0)
    total += *(u8*)(address + --length);
  return total;
}

static void
interrupt_controllers(u32 madt)
{
  print("MADT sum %d, local APIC %x, flags %d\n", sum(madt, AT(madt + 4)), AT(madt + 36), AT(madt + 40));
  for(const u8 *entry = (u8*)madt + 44; entry < (u8*)madt + AT(madt + 4); entry += entry[1]){
    if(entry[0] == 0)
      print("processor %d, APIC %d, flags %d\n", entry[2], entry[3], AT(entry + 4));
    if(entry[0] == 1)
      print("I/O APIC at %x from %d, ID agrees: %d\n", AT(entry + 4), AT(entry + 8),
            entry[2] == read_io_apic(0) >> 24);
    if(entry[0] == 2 && entry[3] == 0)
      print("the timer is on pin %d\n", AT(entry + 4));
  }
}

static void
acpi(void)
{
  u32 pointer = 0xe0000;

  while(pointer < 0x100000 && (AT(pointer) != 0x20445352 || AT(pointer + 4) != 0x20525450))
    pointer += 16;
  u32 rsdt = AT(pointer + 16), length = AT(rsdt + 4);
  print("root pointer sum %d, revision %d\n", sum(pointer, 20), *(u8*)(pointer + 15));
  print("RSDT signature %x, sum %d\n", AT(rsdt), sum(rsdt, length));
  for(u32 entry = rsdt + 36; entry < rsdt + length; entry += 4)
    if(AT(AT(entry)) == 0x43495041)
      interrupt_controllers(AT(entry));
}

static void
outl(u16 port, u32 value)
{
  __asm__ volatile("outl %0, %1" : : "a"(value), "d"(port));
}

static u32
inl(u16 port)
{
  u32 value;
  __asm__ volatile("inl %1, %0" : "=a"(value) : "d"(port));
  return value;
}

// QEMU has cards in the first few slots.
static void
pci(void)
{
  u32 empty = 0;

  outb(0xcfb, 1);
  for(u32 slot = 8; slot < 64; slot++){
    outl(0xcf8, 0x80000000 | slot << 11);
    outl(0xcfc, 0);
    empty += inl(0xcfc) == 0xffffffff && inb(0xcfe) == 0xff;
  }
  outb(0xcf8, 0);
  print("%d empty slots, the last at %x\n", empty, inl(0xcf8));
}

// Prints registers, and writes each back as a driver that restores the mode would.
static void
indexed(const char *name, u16 port, u32 first, u32 end)
{
  print("%s:", name);
  for(u32 i = first; i < end; i++){
    outb(port, i);
    u8 value = inb(port + 1);
    outb(port + 1, value);
    print(" %x", value);
  }
  print("\n");
}

static void
attributes(void)
{
  print("attributes:");
  for(u32 i = 0; i <= 0x14; i++){
    inb(0x3da);
    outb(0x3c0, i);
    print(" %x", inb(0x3c1));
  }
  inb(0x3da);
  outb(0x3c0, 0x30);
  outb(0x3c0, inb(0x3c1) & ~8);
  print("\nwithout blinking: index %x, mode %x\n", inb(0x3c0), inb(0x3c1));
}

static void
palette(void)
{
  outb(0x3c8, 21);
  for(u32 i = 1; i <= 6; i++)
    outb(0x3c9, i);
  print("palette, to be written at %d:", inb(0x3c8));
  outb(0x3c7, 19);
  for(u32 i = 0; i < 15; i++)
    print(" %x", inb(0x3c9));
  print("\n");
}

static void
vga(void)
{
  print("miscellaneous %x", inb(0x3cc));
  outb(0x3c2, 0x63);
  print(" then %x, monochrome status %x\n", inb(0x3cc), inb(0x3ba));
  indexed("sequencer", 0x3c4, 0, 5);
  indexed("graphics", 0x3ce, 0, 9);
  outb(0x3d4, 1);
  outb(0x3d5, 39);
  indexed("CRT controller, protected", 0x3d4, 0, 0x0e);
  indexed("after the cursor", 0x3d4, 0x10, 0x19);
  attributes();
  palette();
}

void
main(void)
{
  memory();
  acpi();
  pci();
  vga();
}
