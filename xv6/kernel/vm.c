// Address spaces. memlayout.h has their plan, and mmu.h the format of a page table.
//
// Every page of a process below its `sz` is mapped, and none above. The kernel's half never
// changes, so all page directories share its tables.

#include "defs.h"
#include "memlayout.h"
#include "proc.h"
#include "x86.h"

#define PAGE_ALIGNED __attribute__((aligned(PGSIZE)))

// The address space of a CPU that is running no process: only the kernel's half.
static pde_t kpgdir[NPTENTRIES] PAGE_ALIGNED;

void kvminit(void) {
  extern char kernel_data[]; // From kernel.ld: where code and constants end.
  static pte_t first_table[NPTENTRIES] PAGE_ALIGNED;

  // The first 4 MB have small pages, so that a stray write to the kernel's code can fault.
  for (uint pa = 0; pa < BIGPGSIZE; pa += PGSIZE) {
    bool is_code = pa >= EXTMEM && pa < V2P(kernel_data);
    first_table[PTX(pa)] = pa | PTE_P | (is_code ? 0 : PTE_W);
  }
  kpgdir[PDX(KERNBASE)] = V2P(first_table) | PTE_P | PTE_W;

  for (uint pa = BIGPGSIZE; pa < PHYSTOP; pa += BIGPGSIZE)
    kpgdir[PDX(P2V(pa))] = pa | PTE_P | PTE_W | PTE_PS;
  for (uint index = PDX(DEVSPACE); index < NPTENTRIES; index++)
    kpgdir[index] = index * BIGPGSIZE | PTE_P | PTE_W | PTE_PS;

  switchkvm();
}

// The CPU needs the directory's physical address: it cannot translate its way to it.
static void use_directory(pde_t *pgdir) {
  lcr3(V2P(pgdir));
}

void switchkvm(void) {
  use_directory(kpgdir);
}

// Makes this CPU see p's memory, and take p's kernel stack for traps from user mode.
void switchuvm(struct proc *p) {
  char *stack_top = p->kstack + KSTACKSIZE;

  use_directory(p->pgdir);
  pushcli(); // For mycpu().
  mycpu()->ts.esp0 = (uint)stack_top;
  popcli();
}

// A new address space with nothing in the user's half, or NULL if memory has run out.
pde_t *setupkvm(void) {
  pde_t *pgdir = kalloc();

  return pgdir != NULL ? memcpy(pgdir, kpgdir, PGSIZE) : NULL;
}

// The kernel's address for the page or table that an entry leads to.
static void *target_of(uint entry) {
  return P2V(PTE_ADDR(entry));
}

// The entry that maps the user address `va`, or NULL if nothing does.
static pte_t *walkpgdir(pde_t *pgdir, uint va) {
  if (va >= KERNBASE || !(pgdir[PDX(va)] & PTE_P))
    return NULL;

  pte_t *table = target_of(pgdir[PDX(va)]);
  return table[PTX(va)] & PTE_P ? &table[PTX(va)] : NULL;
}

// Maps a page of zeros at `va`. Returns the kernel's address for it, or NULL if memory has run out.
static void *add_page(pde_t *pgdir, uint va, uint flags) {
  pde_t *pde = &pgdir[PDX(va)];

  if (!(*pde & PTE_P)) {
    void *table = kalloc();
    if (table == NULL)
      return NULL;
    *pde = V2P(table) | PTE_P | PTE_W | PTE_U; // Leaves the say to each page's own entry.
  }

  void *page = kalloc();
  if (page != NULL)
    ((pte_t *)target_of(*pde))[PTX(va)] = V2P(page) | PTE_P | flags;
  return page;
}

// Shrinks a user's memory from one size to another.
static void deallocuvm(pde_t *pgdir, uint old_size, uint new_size) {
  for (uint va = PGROUNDUP(new_size); va < old_size; va += PGSIZE) {
    pte_t *pte = walkpgdir(pgdir, va);
    kfree(target_of(*pte));
    *pte = 0;
  }
}

// Grows a user's memory from one size to another, wholly or not at all.
bool allocuvm(pde_t *pgdir, uint old_size, uint new_size) {
  // Refusing at once spares other processes a moment with no memory at all.
  if (new_size > KERNBASE || (new_size - old_size) / PGSIZE > kavailable())
    return false;

  for (uint va = PGROUNDUP(old_size); va < new_size; va += PGSIZE) {
    if (add_page(pgdir, va, PTE_W | PTE_U) == NULL) {
      deallocuvm(pgdir, va, old_size);
      return false;
    }
  }
  return true;
}

// Adds n bytes to the calling process's memory, or takes them away if n is negative.
bool growproc(int n) {
  struct proc *p = myproc();
  uint new_size = p->sz + n;

  if (n >= 0) {
    if (!allocuvm(p->pgdir, p->sz, new_size))
      return false;
  } else {
    if (new_size > p->sz)
      return false;
    deallocuvm(p->pgdir, p->sz, new_size);
    switchuvm(p); // The CPU may still remember the pages that have gone.
  }
  p->sz = new_size;
  return true;
}

// Frees an address space that no CPU is using, with all the user's pages in it.
void freevm(pde_t *pgdir) {
  for (pde_t *pde = pgdir; pde < pgdir + PDX(KERNBASE); pde++) {
    if (!(*pde & PTE_P))
      continue;
    pte_t *table = target_of(*pde);
    for (pte_t *pte = table; pte < table + NPTENTRIES; pte++) {
      if (*pte & PTE_P)
        kfree(target_of(*pte));
    }
    kfree(table);
  }
  kfree(pgdir);
}

// A new address space with a copy of this one's first `size` bytes, or NULL if memory has run out.
pde_t *copyuvm(pde_t *pgdir, uint size) {
  pde_t *copy = setupkvm();

  for (uint va = 0; copy != NULL && va < size; va += PGSIZE) {
    pte_t original = *walkpgdir(pgdir, va);
    void *page = add_page(copy, va, PTE_FLAGS(original));
    if (page == NULL) {
      freevm(copy);
      return NULL;
    }
    memcpy(page, target_of(original), PGSIZE);
  }
  return copy;
}

// Makes the page at `va` fault when user code touches it.
void make_guard_page(pde_t *pgdir, uint va) {
  *walkpgdir(pgdir, va) &= ~PTE_U;
}

// The kernel's address for the byte at `va`, or NULL if user code could not touch that byte.
char *uva2ka(pde_t *pgdir, uint va) {
  pte_t *pte = walkpgdir(pgdir, va);

  return pte != NULL && (*pte & PTE_U) ? (char *)target_of(*pte) + va % PGSIZE : NULL;
}

// Copies into an address space that need not be the current one. The pages must be there.
void copyout(pde_t *pgdir, uint va, const void *from, uint n) {
  for (uint done = 0, piece; done < n; done += piece) {
    piece = min(n - done, PGSIZE - (va + done) % PGSIZE);
    memcpy(uva2ka(pgdir, va + done), (const char *)from + done, piece);
  }
}
