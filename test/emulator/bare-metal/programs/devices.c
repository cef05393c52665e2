// The disks, the serial port, the keyboard controller, the cursor, and what the firmware leaves.

#include "runtime.h"

static u8 sent[20 * 512], received[20 * 512];
static volatile u32 disk_interrupts;

static void
disk_interrupt(struct frame *frame)
{
  disk_interrupts += frame->vector == 0x4e;
  inb(0x1f7);
  APIC(EOI) = 0;
}

// Moves one block at a time, as a driver would, and counts the interrupts.
static void
transfer(const char *what, u32 command, u32 sectors, u32 per_block)
{
  int writing = command == 0x30 || command == 0xc5;
  u8 *next = writing ? sent : received;

  memset(received, 0, sizeof(received));
  disk_interrupts = 0;
  ASM("sti");
  disk_command(command, 7, sectors);
  print("%s: status %x", what, inb(0x3f6));
  for(u32 left = sectors; left > 0; wait_for_disk()){
    u32 block = left < per_block ? left : per_block, words = block * 256;
    if(writing)
      __asm__ volatile("rep outsw" : "+S"(next), "+c"(words) : "d"(0x1f0) : "memory");
    else
      for(; words > 0; words--, next += 2)
        __asm__ volatile("inw %w1, %0" : "=a"(*(u16*)next) : "d"(0x1f0));
    left -= block;
  }
  print(" then %x", inb(0x3f6));
  ASM("cli");
  u32 same = 0;
  for(u32 i = 0; i < sectors * 512; i++)
    same += sent[i] == received[i];
  print(writing ? ", %d interrupts\n" : ", %d interrupts, %d bytes right\n", disk_interrupts, same);
}

static void
disks(void)
{
  for(u32 i = 0; i < sizeof(sent); i++)
    sent[i] = i * 7 + i / 512;
  handlers[0x4e] = disk_interrupt;
  outb(0x3f6, 0);
  inb(0x1f7);
  route_pin(14, 0x4e, 0);
  transfer("write 3", 0x30, 3, 1);
  transfer("read 3", 0x20, 3, 1);
  transfer("write multiple 20", 0xc5, 20, 16);
  transfer("read multiple 20", 0xc4, 20, 16);
  disk_command(0xc6, 0, 4);
  inb(0x1f7);
  ASM("sti; nop; cli");
  transfer("read multiple 10, in fours", 0xc4, 10, 4);
  outb(0x3f6, 2);
  transfer("read 2, interrupts off", 0x20, 2, 1);

  disk_command(0xc6, 0, 3);
  print("blocks of 3: status %x, error %x\n", inb(0x1f7), inb(0x1f1));
  disk_command(0x20, 0x100000, 1);
  print("beyond the end: status %x, error %x\n", inb(0x1f7), inb(0x1f1));
  disk_command(0xec, 0, 0);
  u32 *words = (u32*)received, count = 128;
  __asm__ volatile("rep insl" : "+D"(words), "+c"(count) : "d"(0x1f0) : "memory");
  print("identify: %d sectors\n", AT(received + 120));
}

static void
serial_port(void)
{
  outb(0x3fb, 0x83);
  outb(0x3f8, 12);
  outb(0x3f9, 1);
  u32 divisor = inb(0x3f8) | inb(0x3f9) << 8;
  outb(0x3fb, 3);
  print("divisor %d, interrupts enabled %x\n", divisor, inb(0x3f9));

  outb(0x3fa, 1);
  outb(0x3fc, 0x1a);
  outb(0x3f9, 1);
  for(u32 i = 0; i < 14; i++)
    outb(0x3f8, 'a' + i);
  static const u16 ports[] = {0x3fe, 0x3fd, 0x3fa, 0x3f8, 0x3f8};
  u8 values[COUNT(ports)];
  for(u32 i = 0; i < COUNT(ports); i++)
    values[i] = inb(ports[i]);
  while(inb(0x3fd) & 1)
    inb(0x3f8);
  outb(0x3f9, 0);
  outb(0x3fc, 0);
  print("loopback: modem %x, line %x, cause %x, data %c%c\n", values[0] & 0xf0, values[1], values[2],
        values[3], values[4]);
}

static void
ask_keyboard(const char *what, u16 port, u8 command)
{
  outb(port, command);
  print("%s:", what);
  while(inb(0x64) & 1)
    print(" %x", inb(0x60));
  print("\n");
}

static void
keyboard(void)
{
  ask_keyboard("self-test", 0x64, 0xaa);
  ask_keyboard("port test", 0x64, 0xab);
  ask_keyboard("echo", 0x60, 0xee);
  ask_keyboard("identify", 0x60, 0xf2);
  ask_keyboard("lights", 0x60, 0xed);
  ask_keyboard("all on", 0x60, 0x07);
  ask_keyboard("reset", 0x60, 0xff);

  AT(0x250000) = 0x2;
  AT(0x350000) = 0x09e4;
  outb(0x64, 0xd1);
  outb(0x60, 0xdd);
  u32 closed = AT(0x350000);
  outb(0x64, 0xd1);
  outb(0x60, 0xdf);
  print("A20 closed %x, open %x\n", closed, AT(0x350000));
}

static void
cursor(void)
{
  __asm__ volatile("outw %w0, %w1" : : "a"(0x070e), "d"(0x3d4));
  outb(0x3d4, 0x0f);
  outb(0x3d5, 0xcf);
  u32 low = inb(0x3d5);
  outb(0x3d4, 0x0e);
  AT(0xb8f9c) = 0x1f211f21;
  print("cursor %d, last cells %x\n", inb(0x3d5) << 8 | low, AT(0xb8f9c));
}

static u8
sum(const u8 *bytes, u32 length)
{
  return length == 0 ? 0 : *bytes + sum(bytes + 1, length - 1);
}

static void
firmware(void)
{
  const u8 *pointer = (u8*)0xf0000;

  while(AT(pointer) != 0x5f504d5f)
    pointer += 16;
  const u8 *table = (u8*)AT(pointer + 4), *entry = table + 44;
  u32 length = AT(table + 4) & 0xffff;
  print("MP sums %d %d, local APIC %x\n", sum(pointer, 16), sum(table, length), AT(table + 36));
  for(; entry < table + length; entry += *entry == 0 ? 20 : 8){
    if(*entry == 0)
      print("processor %d, flags %d\n", entry[1], entry[3]);
    if(*entry == 2)
      print("I/O APIC at %x, ID agrees: %d\n", AT(entry + 4), entry[1] == read_io_apic(0) >> 24);
  }
}

void
main(void)
{
  firmware();
  disks();
  serial_port();
  keyboard();
  cursor();
}
