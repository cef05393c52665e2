// Code that changes under a JIT. Each case runs often enough to be compiled by a quick JIT,
// but for those whose code is never the same twice.

#include "runtime.h"

#define HOT 3000

u8 pages[4][PAGE] PAGE_ALIGNED;
static u32 other_directory[1024] PAGE_ALIGNED, other_table[1024] PAGE_ALIGNED;

static u32
call_often(const volatile void *code)
{
  u32 sum = 0;

  for(u32 i = 0; i < HOT; i++)
    sum += ((u32 (*)(void))code)();
  return sum / HOT;
}

// mov $value, %eax; ret
static void
write_function(volatile u8 *at, u32 value)
{
  at[0] = 0xb8;
  AT(at + 1) = value;
  at[5] = 0xc3;
}

static void
map(u32 page, u32 frame)
{
  window[page] = (u32)pages[frame] | OPEN;
  __asm__ volatile("invlpg (%0)" : : "r"(WINDOW + page * PAGE) : "memory");
}

// A jump follows each store, as the manual asks of code that changes what is just ahead.
static void
overwrites_itself(void)
{
  RING3("mov $300, %ecx; 1: mov %ecx, 2f + 1; jmp 2f; 2: mov $0, %ebx; add %ebx, %eax; loop 1b");
  RING3("mov $3000, %ecx; 1: add $0x10000, %eax; cmp $100, %ecx; jne 2f; movl $1, 1b + 1; 2: loop 1b");
  RING3("mov $3001, %ecx; 1: inc %eax; add $2, %eax; xorb $8, 1b; loop 1b /* inc, dec, inc... */");
  RING3("mov $3000, %ecx; 1: call 2f; cmp $9, %ecx; jne 3f; movb $0x48, 2f; 3: loop 1b; jmp 4f; 2: inc %eax; ret; 4:");
  RING3("mov $3000, %ecx; 1: incl 2f; loop 1b; mov 2f, %eax; jmp 3f; 2: .long 0; 3: /* data among code */");
  RING3("mov $300, %ecx; 1: mov $2f + 5, %esp; push %ecx; jmp 2f; 2: add $0x10000, %eax; loop 1b");
}

static void
overwritten(void)
{
  write_function(pages[0], 1);
  print("first %d", call_often(pages[0]));
  pages[0][1] = 2;
  print(", a byte stored %d", call_often(pages[0]));
  write_function(pages[1], 3);
  memcpy(pages[0], pages[1], PAGE);
  print(", rep movs %d", call_often(pages[0]));
  memset(pages[0] + 1, 0, 4);
  print(", rep stos %d", call_often(pages[0]));
  map(5, 0);
  AT(WINDOW + 5 * PAGE + 1) = 5;
  print(", through another mapping %d", call_often(pages[0]));
  __sync_fetch_and_add((u32*)(pages[0] + 1), 1);
  print(", lock add %d", call_often(pages[0]));

  write_function(pages[1], 7);
  write_sectors(pages[1], 0, 8);
  read_sectors(pages[0], 0, 8);
  print(", from disk %d", call_often(pages[0]));
  call_often(pages[1]);
  AT(pages[1] - 2) = 0x08b80000;
  print(", by a store that straddles %d\n", call_often(pages[1]));
}

static void
remapped(void)
{
  for(u32 i = 0; i < 3; i++)
    write_function(pages[i], 10 + i);
  map(0, 0);
  print("mapped %d", call_often((void*)WINDOW));
  map(0, 1);
  print(", remapped %d", call_often((void*)WINDOW));

  memcpy(other_directory, (void*)directory, PAGE);
  other_directory[WINDOW >> 22] = (u32)other_table | OPEN;
  other_table[0] = (u32)pages[2] | OPEN;
  u32 sum = 0;
  for(u32 i = 0; i < HOT; i++){
    WRITE_CR(3, i & 1 ? directory : other_directory);
    sum += ((u32 (*)(void))WINDOW)();
  }
  print(", two address spaces in turn %d", sum);

  // call 1f; 1: pop %eax; ret
  memcpy(pages[0], "\xe8\0\0\0\0\x58\xc3", 7);
  map(0, 0);
  map(1, 0);
  for(u32 page = 0; page < 2; page++){
    call_often((void*)(WINDOW + page * PAGE));
    print(", one frame at %x", ((u32 (*)(void))(WINDOW + page * PAGE))());
  }
  print("\n");
  window[0] &= ~USER;
  flush_tlb();
  call_often((void*)WINDOW);
  RING3("call 0x40000000 /* hot in ring 0 */");
  window[0] = 0;
  flush_tlb();
  RING0("call 0x40000000 /* hot, then unmapped */");
}

static void
straddling(void)
{
  volatile u8 *code = (u8*)WINDOW + PAGE - 2;

  map(0, 2);
  map(1, 1);
  write_function(code, 0x201);
  map(1, 0);
  write_function(code, 0x101);
  print("straddling %x", call_often(code));
  code[2] = 3;
  print(", second half changed %x", call_often(code));
  map(1, 1);
  print(", second page remapped %x\n", call_often(code));
  window[1] = 0;
  flush_tlb();
  RING0("call 0x40000ffe /* second page unmapped */");
}

static u32 faults;

static void
map_on_demand(struct frame *frame)
{
  faults += frame->vector == 14;
  map(READ_CR(2) >> 12 & 1023, 3);
}

static void
unmap_all(void)
{
  memset((void*)window, 0, PAGE);
  flush_tlb();
}

static void
faults_in_the_middle(void)
{
  unmap_all();
  for(u32 page = 0; page < 8; page++)
    map(page, 3);
  RING3("mov $0x40000000, %edi; 1: inc %ebx; add $3, %eax; cmp %edi, %ebx; mov %eax, (%edi); inc %ecx; add $4, %edi; jmp 1b");
  print("  eax %d, ebx %d, ecx %d, flags %x\n", last.eax, last.ebx, last.ecx, last.eflags & 0x8d5);
  RING3("mov $0x40008000, %esp; 1: inc %eax; call 1b");
  print("  eax %d, esp %x\n", last.eax, last.esp);
  RING3("mov $3000, %ecx; 1: dec %ecx; mov $9000, %eax; cdq; div %ecx; add %eax, %ebx; jmp 1b");
  print("  eax %d, ebx %d\n", last.eax, last.ebx);
  RING3("mov $0x40000001, %edi; 1: inc %ebx; mov $7, %ecx; add %ebx, %eax; rep stosw; jmp 1b");
  print("  ebx %d, ecx %d, edi %x, flags %x\n", last.ebx, last.ecx, last.edi, last.eflags & 0x8d5);
  RING3("mov $0x40000005, %esi; 1: inc %ebx; mov $0x50000, %edi; mov $11, %ecx; rep movsb; jmp 1b");
  print("  ebx %d, ecx %d, esi %x, edi %x\n", last.ebx, last.ecx, last.esi, last.edi);

  handlers[14] = map_on_demand;
  unmap_all();
  RING3("mov $0x40000000, %edi; mov $3000, %ebx; 1: mov $5, %ecx; rep stosl; add %edi, %eax; dec %ebx; jnz 1b");
  unmap_all();
  RING3("mov $0x40000002, %edi; mov $20000, %ecx; 1: stc; mov %ecx, (%edi); adc (%edi), %eax; add $4, %edi; loop 1b");
  unmap_all();
  RING3("mov $0x40000001, %edi; mov $20000, %ecx; rep stosl; mov %edi, %eax");
  unmap_all();
  RING3("std; mov $0x4000fffe, %esi; mov $0x4002fffd, %edi; mov $9000, %ecx; rep movsw; lea (%esi, %edi), %eax");
  unmap_all();
  RING3("mov $0x40000000, %esi; mov $0x40100000, %edi; mov $9000, %ecx; repe cmpsb; mov %edi, %eax");
  print("faults served: %d\n", faults);
}

// A store that straddles pages is left to the interpreter, here after one that overwrote an operand.
static void
overwrites_its_operand(void)
{
  map(0, 0);
  map(1, 1);
  RING3("mov $3000, %ecx; 1: mov $0x40001006, %esp; movl $2f, -4(%esp); mov %cs, (%esp); lcall *-4(%esp); 2: inc %eax; loop 1b");
  RING3("mov $3000, %ecx; 1: mov $0x4000100e, %esp; lea -2(%esp), %ebp; mov %ecx, -6(%esp); mov %ecx, -10(%esp); enter $0, $3; add 4(%esp), %eax; loop 1b");
}

void
main(void)
{
  enable_paging(OPEN);
  overwrites_itself();
  overwritten();
  remapped();
  straddling();
  overwrites_its_operand();
  faults_in_the_middle();
}
