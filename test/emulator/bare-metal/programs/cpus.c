// Four CPUs: starting them, locked instructions, and interrupts between them.

#include "runtime.h"

#define CPUS 4
#define ROUNDS 20000

static volatile u32 ready, finished, interrupts[CPUS];
static volatile u32 lock, guarded, added, exchanged;

static void
count_interrupt(struct frame *frame)
{
  interrupts[APIC(APIC_ID) >> 24] += frame->vector == 0x40;
  APIC(EOI) = 0;
  __sync_fetch_and_add(&finished, 1);
}

static void
contend(u32 id)
{
  __sync_fetch_and_add(&ready, 1);
  while(ready < CPUS)
    ASM("pause");
  for(u32 i = 0; i < ROUNDS; i++){
    while(__sync_lock_test_and_set(&lock, 1))
      ASM("pause");
    guarded++;
    lock = 0;
    __sync_fetch_and_add(&added, id);
    for(u32 old = exchanged; !__sync_bool_compare_and_swap(&exchanged, old, old + 1);)
      old = exchanged;
  }
  __sync_fetch_and_add(&finished, 1);
  while(id != 0)
    ASM("sti; hlt");
}

static void
wait_for(u32 count)
{
  while(finished < count)
    ASM("pause");
  finished = 0;
}

static void
send(const char *whom, u32 command, u32 destination, u32 receivers)
{
  APIC(ICR_HIGH) = destination << 24;
  APIC(ICR) = command | 0x40;
  wait_for(receivers);
  print("%s: %d %d %d %d\n", whom, interrupts[0], interrupts[1], interrupts[2], interrupts[3]);
}

static void
restarted(u32 id)
{
  print("CPU %d has started again\n", id);
  finished = 1;
}

void
main(void)
{
  handlers[0x40] = count_interrupt;
  for(u32 id = 1; id < CPUS; id++)
    start_cpu(id, contend);
  contend(0);
  wait_for(CPUS);
  print("spin lock %d, xadd %d, cmpxchg %d\n", guarded, added, exchanged);

  ASM("sti");
  send("to CPU 2", 0, 2, 1);
  send("to the others", 0xc0000, 0, 3);
  send("to all", 0x80000, 0, 4);
  send("to APIC ID 255", 0, 0xff, 4);
  start_cpu(3, restarted);
  wait_for(1);
}
