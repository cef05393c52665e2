// Finds the CPUs, in the tables that the firmware leaves in memory. Their format is that of
// Intel's MultiProcessor Specification.

#include "defs.h"
#include "memlayout.h"
#include "proc.h"

// Found by searching for its signature.
struct mp_pointer {
  char signature[4]; // "_MP_"
  uint table;        // The physical address of the struct mp_table.
  uchar unused[8];
};

struct mp_table {
  char signature[4]; // "PCMP"
  ushort length;
  uchar unused[28];
  ushort nentries;
  uchar unused_too[8];
  uchar entries[]; // Sorted by their first byte, the type, and so with the CPUs first.
};

struct mp_cpu {
  uchar type; // MP_CPU
  uchar apicid;
  uchar version;
  uchar flags;
  uchar unused[16];
};

#define MP_CPU 0
#define MP_CPU_USABLE 0x01

// The firmware's data area notes where its extension is, and how much memory lies below that.
#define EXTENDED_DATA_SEGMENT (*(ushort *)P2V(0x40e))
#define BASE_MEMORY_KB (*(ushort *)P2V(0x413))
#define FIRMWARE_ROM 0xf0000

// The bytes of each structure add up to zero.
static bool is_valid(const void *structure, const char *signature, uint length) {
  uchar sum = 0;

  if (memcmp(structure, signature, 4) != 0)
    return false;
  while (length > 0)
    sum += ((const uchar *)structure)[--length];
  return sum == 0;
}

static struct mp_table *find_table(void) {
  struct {
    uint start, length;
  } areas[] = {
      {EXTENDED_DATA_SEGMENT * 16, 1024},
      {(BASE_MEMORY_KB - 1) * 1024, 1024},
      {FIRMWARE_ROM, EXTMEM - FIRMWARE_ROM},
  };

  for (uint i = 0; i < NELEM(areas); i++) {
    struct mp_pointer *pointer = P2V(areas[i].start);
    for (uint left = areas[i].length / sizeof(*pointer); left > 0; left--, pointer++) {
      if (is_valid(pointer, "_MP_", sizeof(*pointer)) && pointer->table < PHYSTOP)
        return P2V(pointer->table);
    }
  }
  return NULL;
}

// Fills in cpus[], with the CPU that is running this first. With no table, it is the only one.
void mpinit(void) {
  cpus[ncpu++].apicid = lapicid();

  struct mp_table *table = find_table();
  if (table == NULL || !is_valid(table, "PCMP", table->length))
    return;

  struct mp_cpu *entry = (struct mp_cpu *)table->entries;
  for (int i = 0; i < table->nentries && entry[i].type == MP_CPU && ncpu < NCPU; i++) {
    if ((entry[i].flags & MP_CPU_USABLE) && entry[i].apicid != cpus[0].apicid)
      cpus[ncpu++].apicid = entry[i].apicid;
  }
}
