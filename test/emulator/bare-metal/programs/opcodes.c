// Takes one step in ring 3 at each 16 bytes of the second disk, and prints U where the instruction
// is refused as invalid, and a dot where it runs or faults in another way.

#include "runtime.h"

#define SLOT 16
#define SCRATCH 0x200000
#define FLAG_TRAP 0x100

static u8 slots[512];

void
main(void)
{
  for(u32 sector = 0;; sector++){
    read_sectors(slots, sector, 1);
    for(u8 *code = slots; code < slots + sizeof(slots); code += SLOT){
      if(code[SLOT - 1] == 0)
        return;
      struct frame start = frame_for(3, code);
      start.eflags |= FLAG_TRAP;
      start.eax = start.ebx = start.esi = start.edi = SCRATCH;
      start.ecx = start.edx = 0;
      ASM("fninit");
      enter(&start);
      print(last.vector == 6 && last.eip == start.eip ? "U" : ".");
    }
  }
}
