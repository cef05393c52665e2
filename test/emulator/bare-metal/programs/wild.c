// Misbehaves for ever, in the way and with the seed that the second disk begins with.

#include "runtime.h"

enum { PORTS = 1, APICS };

static u32 entropy;

static u32
random_below(u32 limit)
{
  entropy = entropy * 1664525 + 1013904223;
  return (entropy >> 8) % limit;
}

static u32
random_word(void)
{
  u32 word = random_below(0x10000) << 16 | random_below(0x10000);
  return random_below(2) ? word : word >> random_below(32);
}

static void
end_interrupt(struct frame *frame)
{
  APIC(EOI) = 0;
  outb(0x20, 0x20);
  outb(0xa0, 0x20);
  frame->eflags &= ~FLAG_IF;  // The next one may be waiting already.
}

// Random bytes in ring 3, each stretch several times over so that it gets compiled.
static void
run_random_code(void)
{
  u8 *code = (u8*)WINDOW + PAGE - random_below(32);
  struct frame start = frame_for(3, code);

  for(u32 i = 0; i < 32; i++)
    code[i] = random_below(256);
  for(u32 *reg = &start.edi; reg <= &start.eax; reg++)
    *reg = random_below(4) ? WINDOW + 2 * PAGE + random_below(2 * PAGE) : random_word();
  start.esp = WINDOW + 3 * PAGE;
  start.eflags |= FLAG_IF;
  for(u32 i = 0; i < 4; i++){
    APIC(INITIAL_COUNT) = 500;
    enter(&start);
    APIC(INITIAL_COUNT) = APIC(EOI) = 0;
    entropy += last.eax + last.ecx + last.eip + last.eflags + last.vector;
  }
}

static void
poke_port(void)
{
  static const u16 chips[][2] = {
    {0x20, 2}, {0xa0, 2}, {0x40, 4}, {0x60, 5}, {0x70, 2}, {0x1f0, 8}, {0x1f0, 8}, {0x3f6, 1},
    {0x3d4, 7}, {0x3f8, 8}, {0x605, 0xaf00},
  };
  static const u8 commands[] = {0x20, 0x30, 0xc4, 0xc5, 0xc6, 0xec, 0xf0, 0, 0, 0, 1};
  const u16 *chip = chips[random_below(COUNT(chips))];
  u32 port = chip[0] + random_below(chip[1]), count = random_below(chip[1] == 8 ? 200 : 4);
  u32 value = random_below(2) ? random_word() : commands[random_below(COUNT(commands))];
  u8 *at = (u8*)0x20000 + random_below(PAGE);

  switch(random_below(16)){
  case 0: __asm__ volatile("outl %0, %w1" : : "a"(value), "d"(port)); break;
  case 1: __asm__ volatile("inl %w1, %0" : "=a"(value) : "d"(port)); break;
  case 2: __asm__ volatile("rep insw" : "+D"(at), "+c"(count) : "d"(port) : "memory"); break;
  case 3: __asm__ volatile("rep outsl" : "+S"(at), "+c"(count) : "d"(port)); break;
  case 4: case 5: case 6: value = inb(port); break;
  default: outb(port, value);
  }
  outb(0x92, 2);  // A20 may have closed.
  entropy += value;
}

static void
poke_apic(void)
{
  u32 offset = random_below(8) ? 16 * random_below(64) : random_below(PAGE), value = random_word();

  if(random_below(3) == 0){
    AT(0xfec00000) = random_below(0x50);
    AT(0xfec00010) = value;
    entropy += AT(0xfec00010);
  } else if(random_below(4) == 0){
    entropy += APIC(offset);
  } else {
    // An INIT for this CPU would end the fun.
    APIC(offset) = offset == ICR && (value & 0x700) == 0x500 ? value | 0xc0000 : value;
  }
}

// Through a page directory of random entries.
static void
poke_memory(void)
{
  u32 slot = 16 + random_below(900), address = slot << 22 | random_below(1 << 22);
  struct frame start = frame_for(0, random_below(2) ? CODE("incl (%edi)") : CODE("rep movsl"));

  directory[slot] = (random_word() | 0x2000000) ^ OPEN;
  flush_tlb();
  start.edi = address;
  start.esi = random_below(2) ? address - random_below(8) : random_word();
  start.ecx = random_below(2000);
  enter(&start);
  entropy += last.vector + directory[slot];
}

void
main(void)
{
  static u8 pages[5][PAGE] PAGE_ALIGNED;
  static void (*const ways[])(void) = {run_random_code, poke_port, poke_apic, poke_memory};
  u32 sector[128];

  read_sectors(sector, 0, 1);
  u32 way = sector[0];
  entropy = sector[1];
  for(u32 i = 0; i < COUNT(pages); i++)
    window[i] = (u32)pages[i] | OPEN;
  enable_paging(PRESENT | WRITABLE);
  APIC(LVT_TIMER) = 0x30;
  APIC(LINT0) = 0x700;
  for(u32 vector = 0; vector < 256 && (way == PORTS || way == APICS); vector++){
    idt[vector] = idt[0x30];  // An interrupt pushes no error code, whatever its vector.
    handlers[0x30] = end_interrupt;
  }
  for(;;){
    ways[way]();
    if(way == PORTS || way == APICS)
      ASM("sti; nop; cli");
  }
}
