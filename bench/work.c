// The benchmark's guest program: `work KIND COUNT` prints `result N`.
// It takes only the call numbers from the tree under test, so every tree runs the same code.

#include "syscall.h"

typedef unsigned int uint;

#define SIEVE_BYTES (4 * 1024 * 1024)

// The kernel finds the arguments on the stack, above the return address.
int call(int a, int b, int c) __asm__("call_kernel");
int number __attribute__((used));
__asm__(".text\ncall_kernel: movl number, %eax\nint $64\nret");
#define SYSCALL(name, a, b, c) (number = SYS_##name, call(a, b, c))

static uint
loop(uint rounds)
{
  volatile uint i;

  for(i = 0; i < rounds; i++)
    ;
  return i;
}

static uint
calls(uint n)
{
  return n < 2 ? n : calls(n - 1) + calls(n - 2);
}

static uint
sieve(uint passes)
{
  char *composite = (char*)SYSCALL(sbrk, SIEVE_BYTES, 0, 0);
  uint primes = 0;

  while(passes--){
    for(uint i = 0; i < SIEVE_BYTES; i++)
      composite[i] = 0;
    for(uint i = 2; i < SIEVE_BYTES; i++){
      if(composite[i])
        continue;
      primes++;
      for(uint multiple = 2 * i; multiple < SIEVE_BYTES; multiple += i)
        composite[multiple] = 1;
    }
  }
  return primes;
}

static uint
getpids(uint count)
{
  uint sum = 0;

  while(count--)
    sum += SYSCALL(getpid, 0, 0, 0);
  return sum;
}

static uint
forks(uint count)
{
  uint reaped = 0;

  while(count--){
    int pid = SYSCALL(fork, 0, 0, 0);
    if(pid == 0)
      SYSCALL(exit, 0, 0, 0);
    reaped += pid > 0 && SYSCALL(wait, 0, 0, 0) == pid;
  }
  return reaped;
}

// Leibniz's series: pi in millionths.
static uint
series(uint terms)
{
  double sum = 0, sign = 4;

  for(uint i = 0; i < terms; i++, sign = -sign)
    sum += sign / (2 * (int)i + 1);
  return (int)(sum * 1e6);
}

// Measures pacing: it should take a hundredth of a second for each tick.
static uint
nap(uint ticks)
{
  return SYSCALL(sleep, ticks, 0, 0);
}

static const struct {
  const char *name;
  uint (*run)(uint);
} kinds[] = {
  {"loop", loop},  {"calls", calls},   {"sieve", sieve}, {"getpid", getpids},
  {"fork", forks}, {"series", series}, {"nap", nap},
};

static int
same(const char *a, const char *b)
{
  while(*a && *a == *b)
    a++, b++;
  return *a == *b;
}

static uint
parse(const char *digits)
{
  uint value = 0;

  while(*digits)
    value = 10 * value + *digits++ - '0';
  return value;
}

static void
report(uint value)
{
  char line[11], *end = line + sizeof(line), *start = end;

  *--start = '\n';
  do
    *--start = '0' + value % 10;
  while(value /= 10);
  SYSCALL(write, 1, (int)"result ", 7);
  SYSCALL(write, 1, (int)start, end - start);
}

void
start(int argc, char **argv)
{
  for(uint i = 0; argc == 3 && i < sizeof(kinds) / sizeof(kinds[0]); i++)
    if(same(argv[1], kinds[i].name))
      report(kinds[i].run(parse(argv[2])));
  SYSCALL(exit, 0, 0, 0);
}
