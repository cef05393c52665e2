// The allocator of physical memory, which deals only in whole pages.

#include "defs.h"
#include "memlayout.h"
#include "spinlock.h"

extern char kernel_end[]; // From kernel.ld.

// A free page has nothing better to hold than the link to the next.
struct free_page {
  struct free_page *next;
};

static struct {
  struct spinlock lock;
  struct free_page *freed; // Pages that were used and given back.
  char *untouched;         // From here to PHYSTOP, pages that were never handed out.
  uint available;          // How many there are of both.
} kmem = {.lock = SPINLOCK("kmem")};

void kinit(void) {
  kmem.untouched = (char *)PGROUNDUP(kernel_end);
  kmem.available = (PHYSTOP - V2P(kmem.untouched)) / PGSIZE;
}

// Returns a page of zeros, or NULL if memory has run out.
void *kalloc(void) {
  void *page;

  acquire(&kmem.lock);
  if (kmem.available == 0) {
    release(&kmem.lock);
    return NULL;
  }
  kmem.available--;
  if (kmem.freed != NULL) {
    page = kmem.freed;
    kmem.freed = kmem.freed->next;
  } else {
    page = kmem.untouched;
    kmem.untouched += PGSIZE;
  }
  release(&kmem.lock);

  return memset(page, 0, PGSIZE);
}

void kfree(void *page) {
  acquire(&kmem.lock);
  if ((uint)page % PGSIZE != 0 || (char *)page < kernel_end || (char *)page >= kmem.untouched)
    panic("kfree: not a page from kalloc");

  struct free_page *freed = page;
  freed->next = kmem.freed;
  kmem.freed = freed;
  kmem.available++;
  release(&kmem.lock);
}

// How many pages are free. Another CPU may take them at any moment.
uint kavailable(void) {
  acquire(&kmem.lock);
  uint count = kmem.available;
  release(&kmem.lock);
  return count;
}
