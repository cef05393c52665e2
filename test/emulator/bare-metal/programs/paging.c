// Rights, error codes, accessed and dirty bits, large pages, the TLB, and accesses that straddle.

#include "runtime.h"

#define WRITE_PROTECT 0x10000

u32 frames[3][1024] PAGE_ALIGNED;

static void
map(u32 page, u32 frame, u32 rights)
{
  window[page] = (u32)frames[frame] | rights;
  flush_tlb();
}

// The error code, or - if it goes through.
static void
probe(int ring, const void *code)
{
  struct frame start = frame_for(ring, code);

  enter(&start);
  print(last.vector == DONE ? " -" : " %x", last.error);
}

static void
rights(void)
{
  static const u32 kinds[] = {0, PRESENT, PRESENT | WRITABLE, PRESENT | USER, OPEN};
  void *read = CODE("mov 0x40000000, %eax"), *write = CODE("mov %eax, 0x40000000");

  print("directory table: ring 0 read, write, write with WP; ring 3 read, write\n");
  for(u32 d = 0; d < COUNT(kinds); d++){
    for(u32 t = 0; t < COUNT(kinds); t++){
      directory[WINDOW >> 22] = (u32)window | kinds[d];
      map(0, 0, kinds[t]);
      print("%d %d:", kinds[d], kinds[t]);
      probe(0, read);
      probe(0, write);
      WRITE_CR(0, READ_CR(0) | WRITE_PROTECT);
      probe(0, write);
      WRITE_CR(0, READ_CR(0) & ~WRITE_PROTECT);
      probe(3, read);
      probe(3, write);
      print("\n");
    }
  }
}

static void
show_bits(void)
{
  print("  directory %x, table %x\n", directory[WINDOW >> 22] & 0xfff, window[0] & 0xfff);
}

static void
accessed_and_dirty(void)
{
  directory[WINDOW >> 22] = (u32)window | OPEN;
  map(0, 0, OPEN | 0xe00);
  show_bits();
  RING3("mov 0x40000000, %eax");
  show_bits();
  RING3("mov %eax, 0x40000000");
  show_bits();
  map(0, 0, OPEN);
  RING3("incl 0x40000000");
  show_bits();
  map(0, 0, OPEN);
  RING3("mov $0x40000000, %edi; mov $64, %ecx; rep stosl");
  show_bits();
  map(0, 0, PRESENT | USER);
  RING3("mov 0x40000000, %eax; mov %eax, 0x40000000");
  show_bits();
  frames[0][0] = 0xc3;
  map(0, 0, OPEN);
  RING3("call 0x40000000");
  show_bits();
}

static void
large_pages(void)
{
  AT(0xdffffc) = 0x1a46e;
  directory[0x200] = 0xc00000 | LARGE | PRESENT | WRITABLE;
  RING0("mov 0x801ffffc, %eax");
  print("  directory %x\n", directory[0x200] & 0xfff);
  RING0("movl $7, 0x803ffffc; mov 0xfffffc, %eax");
  print("  directory %x\n", directory[0x200] & 0xfff);
  RING3("mov 0x80000000, %eax");
  RING0("mov 0x803ffffe, %eax");
}

static void
tlb(void)
{
  frames[0][0] = 0xa;
  frames[1][0] = 0xb;
  map(0, 0, OPEN);
  RING0("mov 0x40000000, %eax; addl $4096, window; invlpg 0x40000000; shl $4, %eax; add 0x40000000, %eax");
  RING0("mov 0x40000000, %eax; subl $4096, window; mov %cr3, %ebx; mov %ebx, %cr3; shl $4, %eax; add 0x40000000, %eax");
  map(0, 0, 0);
  RING0("mov 0x40000000, %eax");
  window[0] |= OPEN;
  RING0("mov 0x40000000, %eax /* what was absent is not cached */");
  map(0, 0, PRESENT | WRITABLE);
  RING0("incl 0x40000000");
  RING3("mov 0x40000000, %eax /* the kernel has just used it */");
}

static void
straddling(void)
{
  frames[2][1023] = 0x44332211;
  frames[0][0] = 0x88776655;
  map(0, 2, OPEN);
  map(1, 0, OPEN);
  RING3("mov 0x40000ffd, %eax");
  RING3("addl $0x1c000, 0x40000ffe; mov 0x40000ffe, %eax");
  map(1, 0, PRESENT | USER);
  RING3("movl $0, 0x40000ffe");
  print("  first half %x\n", frames[2][1023]);
  RING3("mov $0x40001002, %esp; push %eax");
  print("  esp %x\n", last.esp);
  map(1, 0, 0);
  RING3("mov 0x40000ffe, %eax");
  RING3("mov $0x40000ff0, %edi; mov $10, %ecx; rep stosl");
  print("  ecx %d, edi %x\n", last.ecx, last.edi);
  RING3("mov $0x40000ff9, %esi; mov $0x50000, %edi; mov $10, %ecx; rep movsw");
  print("  ecx %d, esi %x, edi %x\n", last.ecx, last.esi, last.edi);
  frames[2][1023] = 0x00b89090;
  RING3("jmp 0x40000ffc /* the third instruction runs off the page */");
  frames[2][1023] = 0xc3909090;
  RING3("call 0x40000ffc /* the last one ends with the page */");
}

void
main(void)
{
  enable_paging(OPEN);
  rights();
  accessed_and_dirty();
  large_pages();
  tlb();
  straddling();
}
