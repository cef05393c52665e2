// Every address space has the same plan. Only the half below KERNBASE differs between processes.
//
//   virtual                    holds                              physical
//   DEVSPACE .. 4 GB           the APICs' registers               the same
//   KERNLINK .. +PHYSTOP       the kernel, then kalloc()'s pages  EXTMEM .. PHYSTOP
//   KERNBASE .. KERNLINK       firmware tables, the text screen   0 .. EXTMEM
//   0 .. sz                    program, guard page, stack, heap   pages from kalloc()
#pragma once

#define EXTMEM 0x00100000
#define PHYSTOP (224 * 1024 * 1024)

#define KERNBASE 0x80000000
#define KERNLINK (KERNBASE + EXTMEM) // kernel.ld has this number too.
#define DEVSPACE 0xfec00000

// Where the other CPUs begin: a page that real mode can reach.
#define ENTRYOTHER 0x7000

// Between a physical address and the kernel's virtual address for it.
#ifdef __ASSEMBLER__
#define V2P(address) ((address) - KERNBASE)
#else
#define V2P(pointer) ((uint)(pointer) - KERNBASE)
#define P2V(address) ((void *)((uint)(address) + KERNBASE))
#endif
