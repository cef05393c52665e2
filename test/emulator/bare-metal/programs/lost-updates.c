// Two CPUs add to one counter with no lock. Prints how many of the additions were lost.

#include "runtime.h"

#define ROUNDS 300000

static volatile u32 counter, finished;

static void
add(u32 id)
{
  for(u32 i = 0; i < ROUNDS; i++)
    __asm__ volatile("mov %0, %%eax; inc %%eax; mov %%eax, %0" : "+m"(counter) : : "eax");
  __sync_fetch_and_or(&finished, 1 << id);
}

void
main(void)
{
  start_cpu(1, add);
  add(0);
  while(finished != 3)
    ASM("pause");
  print("%d\n", 2 * ROUNDS - counter);
}
