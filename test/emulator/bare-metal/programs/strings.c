// Repeated string instructions on operands that overlap, where one large copy would be wrong.

#include "runtime.h"

static u8 bytes[3 * PAGE] PAGE_ALIGNED;

static u32
run(const void *code, int distance, u32 count)
{
  struct frame start = frame_for(3, code);
  u32 sum = 0;

  for(u32 i = 0; i < 2 * PAGE; i++)
    bytes[i] = i * i >> 3 ^ i;
  start.esi = (u32)bytes + PAGE - 301;
  start.edi = start.esi + distance;
  start.ecx = count;
  start.eax = 0x11223344;
  enter(&start);
  for(u32 i = 0; i < 2 * PAGE; i += 4)
    sum = 31 * sum + AT(bytes + i);
  return (sum + last.ecx + (last.edi - start.edi) + (last.esi - start.esi)) % 0xfff1;
}

static void
at_each_distance(const char *text, const void *code)
{
  static const int distances[] = {-5, -1, 0, 1, 2, 3, 4, 7, 100};

  print("%s:", text);
  for(u32 i = 0; i < COUNT(distances); i++)
    print(" %x", run(code, distances[i], 333));
  print("\n");
}

#define TRY(text) at_each_distance(text, CODE(text))

void
main(void)
{
  TRY("rep movsb");
  TRY("rep movsw");
  TRY("rep movsl");
  TRY("std; rep movsl");
  TRY("rep stosw");
  TRY("rep stosl");
  TRY("repe cmpsb");
}
