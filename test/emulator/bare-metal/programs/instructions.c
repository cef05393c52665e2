// Runs the cases on the second disk in ring 3, and writes each one's outcome over it.
// ../../instructions/layout.ts describes the same memory from the other side.

#include "runtime.h"

#define DATA (WINDOW + 0x130000)
#define CODE_PAGE 0x200
#define LOADED 0x400000
#define HALF 64

struct record {
  struct frame frame;
  u32 fault_address;
  // How often to run it: a JIT compiles nothing that it has not seen run.
  u16 runs, uses_x87;
  u8 x87[108];
  u8 memory[2 * HALF];
};

static u8 pages[3][PAGE] PAGE_ALIGNED;

// Each case's memory is the end of one frame and the start of another, seen through five pairs of pages.
static void
map_data(void)
{
  static const u8 pairs[][3] = {
    {1, OPEN, OPEN}, {4, OPEN, 0}, {7, OPEN, PRESENT | USER}, {10, PRESENT | USER, OPEN}, {15, OPEN, OPEN},
  };
  volatile u32 *entries = &window[(DATA - WINDOW) / PAGE];

  for(u32 i = 0; i < COUNT(pairs); i++){
    entries[pairs[i][0]] = (u32)pages[2] | pairs[i][1];
    entries[pairs[i][0] + 1] = (u32)pages[0] | pairs[i][2];
  }
  entries[0] = entries[16];  // Where 16-bit addresses wrap round to.
}

static void
run(struct record *r)
{
  for(u32 i = 0; i < r->runs; i++){
    memcpy(&pages[2][PAGE - HALF], r->memory, HALF);
    memcpy(pages[0], r->memory + HALF, HALF);
    if(r->uses_x87)
      __asm__ volatile("frstor %0" : : "m"(r->x87));
    enter(&r->frame);
  }
  r->frame = last;
  r->fault_address = last.vector == 14 ? READ_CR(2) : 0;
  if(r->uses_x87)
    __asm__ volatile("fnsave %0" : "=m"(r->x87));
  memcpy(r->memory, &pages[2][PAGE - HALF], HALF);
  memcpy(r->memory + HALF, pages[0], HALF);
}

void
main(void)
{
  u32 header[128];

  read_sectors(header, 0, 1);
  u32 code_sectors = header[0], case_sectors = header[1], cases = header[2];
  struct record *records = (void*)(LOADED + code_sectors * 512);
  read_sectors((void*)LOADED, 1, code_sectors + case_sectors);

  gdt[6] = segment(DATA, 0xfffff, 0xc0f3);
  gdt[7] = segment(DATA, 0xfffff, 0x80f3);  // A 16-bit stack.
  gdt[8] = segment(0, 0xfffff, 0xc073);     // Not present.
  gdt[9] = segment(0, 0xfffff, 0xc0f9);     // Execute-only.
  gdt[10] = segment(0, 0xfffff, 0xc09f);    // Conforming.
  gdt[11] = segment(0, 0x12345, 0x40f1);    // Read-only.
  __asm__ volatile("lldt %w0" : : "r"(0));  // QEMU starts with an LDT at address 0.
  map_data();
  for(u32 page = 0; page * 8 < code_sectors; page++)
    window[CODE_PAGE + page] = (LOADED + page * PAGE) | PRESENT | USER;
  enable_paging(PRESENT | WRITABLE);

  for(u32 i = 0; i < cases; i++)
    run(&records[i]);
  write_sectors(records, 1 + code_sectors, case_sectors);
}
