// Idle loops, which the emulator skips, and each thing that must end one.

#include "runtime.h"

#define TIMER 0x30
#define WAKE 0x31
#define PERIOD 1000000

static u32 pages[3][1024] PAGE_ALIGNED;
static volatile u32 ticks, step, woken, lock;

static void
count_tick(struct frame *frame)
{
  ticks += frame->vector == TIMER;
  woken += frame->vector == WAKE;
  APIC(EOI) = 0;
}

static void
wait_ticks(u32 count)
{
  for(u32 end = ticks + count; ticks < end;)
    ;
}

// As a scheduler does: it writes, but leaves all as it was.
static void
scan_under_lock(void)
{
  for(u32 found = 0; !found;){
    ASM("sti; nop; cli");
    while(__sync_lock_test_and_set(&lock, 1))
      ;
    for(u32 i = 0; i < 64; i++)
      found |= AT(&pages[2][16 * i]);
    lock = 0;
  }
}

static void
waiter(u32 id)
{
  WRITE_CR(4, 0x10);
  flush_tlb();
  WRITE_CR(0, 0x80000011);
  while(AT(WINDOW) != id)
    ;
  step++;
  while(*(volatile u8*)(WINDOW + 7) == 0)
    ;
  step++;
  while(AT(WINDOW + 8) == 0)
    ;
  step++;
  while(AT(WINDOW + 12) == 0)
    ASM("invlpg 0x40000000");
  step++;
  scan_under_lock();
  step++;
  ASM("sti");
  while(!woken)
    ;
  step++;
}

// Each event comes long after the other CPU has settled into its loop.
#define AFTER_A_WHILE(what, event) do { \
  u32 before = step; \
  wait_ticks(5); \
  u32 early = step - before; \
  event; \
  while(step == before) \
    ; \
  print("%s: %s\n", what, early ? "too early" : "noticed"); \
} while(0)

static void
publish(void)
{
  ASM("cli");
  while(__sync_lock_test_and_set(&lock, 1))
    ;
  AT(&pages[2][16 * 63]) = 1;
  lock = 0;
  ASM("sti");
}

void
main(void)
{
  window[0] = (u32)pages[0] | OPEN;
  enable_paging(OPEN);
  pages[1][2] = 1;
  write_sectors(pages[1], 0, 1);
  handlers[TIMER] = handlers[WAKE] = count_tick;
  APIC(DIVIDE) = 0xb;
  APIC(LVT_TIMER) = TIMER | 0x20000;
  APIC(INITIAL_COUNT) = PERIOD;
  ASM("sti");
  start_cpu(1, waiter);

  AFTER_A_WHILE("a store through another mapping", AT(pages[0]) = 1);
  AFTER_A_WHILE("rep stos", memset((u8*)pages[0] + 7, 1, 1));
  AFTER_A_WHILE("a sector from disk", read_sectors(pages[0], 0, 1));
  AT(&pages[1][3]) = 1;
  AFTER_A_WHILE("another page in its place", window[0] = (u32)pages[1] | OPEN);
  AFTER_A_WHILE("work put under a lock", publish());
  AFTER_A_WHILE("an interrupt", (APIC(ICR_HIGH) = 1 << 24, APIC(ICR) = WAKE));

  // What this reads changes with time alone.
  ASM("cli");
  APIC(LVT_TIMER) = MASKED;
  APIC(INITIAL_COUNT) = PERIOD;
  ASM("1: cmpl $0, 0xfee00390; jne 1b");
  print("the timer ran down\n");
}
