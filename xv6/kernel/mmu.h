// Segments and pages, as the x86 defines them.
#pragma once

#define FL_IF (1 << 9) // In eflags: interrupts are on.

#define CR0_PE (1 << 0)   // Protected mode.
#define CR0_WP (1 << 16)  // Read-only pages are so for the kernel too.
#define CR0_NW (1 << 29)  // These two keep the cache off,
#define CR0_CD (1 << 30)  // and are set after a reset.
#define CR0_PG 0x80000000 // Paging.
#define CR4_PSE (1 << 4)  // A directory entry may map 4 MB by itself.

// Slots in the global descriptor table. All but the task state span the whole 4 GB, and differ
// only in privilege.
#define SEG_KCODE 1
#define SEG_KDATA 2
#define SEG_UCODE 3
#define SEG_UDATA 4
#define SEG_TSS 5
#define NSEGS 6

#define DPL_KERNEL 0
#define DPL_USER 3

// What a segment register holds.
#define SELECTOR(slot, privilege) ((slot) << 3 | (privilege))

// A virtual address has three parts:
//   bits 31-22  an index in the page directory, whose entry leads to a page table
//   bits 21-12  an index in that table, whose entry leads to a page
//   bits 11-0   an offset in that page
#define PGSIZE 4096
#define BIGPGSIZE (1024 * PGSIZE)
#define NPTENTRIES 1024 // In a table, and in a directory.

// The low bits of an entry. The rest is a physical address.
#define PTE_P (1 << 0)  // Present.
#define PTE_W (1 << 1)  // Writable.
#define PTE_U (1 << 2)  // User code may touch it.
#define PTE_PS (1 << 7) // In a directory: a 4 MB page, with no table.

#ifndef __ASSEMBLER__
#include "types.h"

typedef uint pde_t;
typedef uint pte_t;

#define PDX(va) ((uint)(va) / BIGPGSIZE)
#define PTX(va) ((uint)(va) / PGSIZE % NPTENTRIES)
#define PGROUNDDOWN(address) ((uint)(address) / PGSIZE * PGSIZE)
#define PGROUNDUP(address) PGROUNDDOWN((uint)(address) + PGSIZE - 1)
#define PTE_ADDR(entry) PGROUNDDOWN(entry)
#define PTE_FLAGS(entry) ((entry) % PGSIZE)

// An entry in the global or the interrupt descriptor table.
struct descriptor {
  uint low;
  uint high;
};

// The x86 can keep a whole task's registers here. xv6 uses it only to tell the CPU which stack to
// take when a trap comes from user mode, and that user code may use no I/O port.
struct taskstate {
  uint unused_link;
  uint esp0;
  uint ss0;
  uint unused_registers[22];
  ushort unused_debug_trap;
  ushort iomb; // The offset of the map of permitted ports.
};
#endif
