// A loop that only waits is changed into one that works, by another CPU. It takes as many steps
// as before and leaves the same registers, so only its store shows that it is no longer waiting.

#include "runtime.h"

#define TIMER 0x30
#define PERIOD 10000000
// With the operand bytes of `lea flipped, %edx`, this opcode is `notl flipped`.
#define INVERT_MEMORY 0xf7

extern volatile u8 idle_opcode;
volatile u32 flipped;
static volatile u32 ticks;

static void
count_tick(struct frame *frame)
{
  ticks += frame->vector == TIMER;
  APIC(EOI) = 0;
}

static void
waiter(u32 id)
{
  (void)id;
  ASM("sti; idle_opcode: lea flipped, %%edx; nop; jmp idle_opcode");
}

void
main(void)
{
  handlers[TIMER] = count_tick;
  APIC(DIVIDE) = 0xb;
  APIC(LVT_TIMER) = TIMER | 0x20000;
  APIC(INITIAL_COUNT) = PERIOD;
  ASM("sti");
  start_cpu(1, waiter);

  while(ticks < 30)
    ;
  idle_opcode = INVERT_MEMORY;
  u32 began;
  do{
    u32 seen = flipped;
    began = ticks;
    while(flipped == seen)
      ;
  } while(ticks - began > 1);
  print("the new code ran at full speed\n");
}
