/** Allocators and habits that forks have, as edits of the bundled system. */

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { program } from '../../findings/planted';
import { type Edit, edit } from '../../support/tree-edits';

export const SANITIZE = ['--sanitize', '--ignore', 'race', '--ignore', 'lock-order'];

const together =
  (...edits: readonly Edit[]): Edit =>
  (tree) =>
    edits.forEach((apply) => apply(tree));

/** `body` has `kinit`, `kalloc` and `kfree`, and may use `lock`, `FIRST` and `LAST`. */
const allocator =
  (body: string): Edit =>
  (tree) =>
    writeFileSync(
      join(tree, 'kernel', 'kalloc.c'),
      `#include "defs.h"
#include "memlayout.h"
#include "proc.h"
extern char kernel_end[];
#define FIRST ((char *)PGROUNDUP(kernel_end))
#define LAST (FIRST + 3000 * PGSIZE)
static struct spinlock lock = SPINLOCK("pages");
uint kavailable(void) { return 3000; }
${body}`,
    );

const FREE_ALL =
  'void kinit(void) { for (char *page = FIRST; page < LAST; page += PGSIZE) kfree(page); }';
const CLEARED = 'page != NULL ? memset(page, 0, PGSIZE) : NULL';

export const JUNK_FILL = edit(
  'kernel/kalloc.c',
  'void kfree(void *page) {\n',
  '$&  memset(page, 0x55, PGSIZE);\n',
);

/** A fork shares the first page of the program, which the programs of these tests never write. */
export const REFERENCE_COUNTS = together(
  edit(
    'kernel/kalloc.c',
    'void kinit(void) {',
    `static uchar sharers[PHYSTOP / PGSIZE];
void kshare(void *page) {
  acquire(&kmem.lock);
  sharers[V2P(page) / PGSIZE]++;
  release(&kmem.lock);
}
$&`,
  ),
  edit(
    'kernel/kalloc.c',
    '  struct free_page *freed = page;',
    `  if (sharers[V2P(page) / PGSIZE] > 0) {
    sharers[V2P(page) / PGSIZE]--;
    release(&kmem.lock);
    return;
  }
$&`,
  ),
  edit(
    'kernel/vm.c',
    '    memcpy(page, target_of(original), PGSIZE);\n',
    `$&    if (!(original & PTE_U) || (va == 0 && strncmp(myproc()->name, "churn", 6) == 0)) {
      void kshare(void *);
      kshare(target_of(original));
      *walkpgdir(copy, va) = original;
      kfree(page);
    }
`,
  ),
);

export const LIST_FOR_EACH_CPU = together(
  edit('kernel/proc.h', '  bool started;\n', '$&  struct node *free_pages;\n'),
  edit('kernel/proc.h', 'struct cpu {', 'struct node { struct node *next; };\n$&'),
  allocator(`
void kfree(void *page) {
  struct node *node = memset(page, 0x55, PGSIZE);
  acquire(&lock);
  node->next = mycpu()->free_pages;
  mycpu()->free_pages = node;
  release(&lock);
}
static void steal(struct cpu *to, struct cpu *from) {
  struct node *last = from->free_pages;
  for (int n = 0; n < 7 && last->next != NULL; n++)
    last = last->next;
  to->free_pages = from->free_pages;
  from->free_pages = last->next;
  last->next = NULL;
}
void *kalloc(void) {
  acquire(&lock);
  struct cpu *own = mycpu();
  for (struct cpu *other = cpus; other < cpus + NCPU && own->free_pages == NULL; other++)
    if (other->free_pages != NULL)
      steal(own, other);
  struct node *page = own->free_pages;
  if (page != NULL)
    own->free_pages = page->next;
  release(&lock);
  return ${CLEARED};
}
${FREE_ALL}`),
);

export const QUEUE = allocator(`
struct node { uint magic; struct node *next; };
static struct node *head, *tail;
void kfree(void *page) {
  struct node *node = page;
  acquire(&lock);
  node->next = NULL;
  *(head != NULL ? &tail->next : &head) = node;
  tail = node;
  release(&lock);
}
void *kalloc(void) {
  acquire(&lock);
  struct node *page = head;
  if (page != NULL)
    head = page->next;
  release(&lock);
  return ${CLEARED};
}
${FREE_ALL}`);

export const DESCRIPTORS = allocator(`
struct frame { int owner; struct frame *next; };
static struct frame frames[PHYSTOP / PGSIZE], *spare;
void kfree(void *page) {
  acquire(&lock);
  frames[V2P(page) / PGSIZE].next = spare;
  spare = &frames[V2P(page) / PGSIZE];
  release(&lock);
}
void *kalloc(void) {
  void *page = NULL;
  acquire(&lock);
  if (spare != NULL) {
    page = P2V((spare - frames) * PGSIZE);
    spare = spare->next;
  }
  release(&lock);
  return ${CLEARED};
}
${FREE_ALL}`);

export const BITMAP = allocator(`
static bool taken[3000];
void kinit(void) {}
void kfree(void *page) {
  acquire(&lock);
  taken[((char *)page - FIRST) / PGSIZE] = false;
  release(&lock);
}
void *kalloc(void) {
  void *page = NULL;
  acquire(&lock);
  for (int i = 0; i < 3000 && page == NULL; i++)
    if (!taken[i])
      taken[i] = true, page = FIRST + i * PGSIZE;
  release(&lock);
  return ${CLEARED};
}`);

/** It keeps single pages and pairs. */
export const BUDDIES = allocator(`
struct block { struct block *next; };
static struct block *blocks[2];
static void push(int order, void *block) {
  ((struct block *)block)->next = blocks[order];
  blocks[order] = block;
}
void kfree(void *page) {
  acquire(&lock);
  struct block *buddy = (struct block *)((uint)page ^ PGSIZE), **link = &blocks[0];
  while (*link != NULL && *link != buddy)
    link = &(*link)->next;
  if (*link != NULL) {
    *link = buddy->next;
    push(1, (void *)((uint)page & ~PGSIZE));
  } else
    push(0, page);
  release(&lock);
}
void *kalloc(void) {
  acquire(&lock);
  int order = blocks[0] == NULL;
  struct block *page = blocks[order];
  blocks[order] = page->next;
  if (order == 1)
    push(0, (char *)page + PGSIZE);
  release(&lock);
  return ${CLEARED};
}
${FREE_ALL}`);

/** Pipes are cut from pages, and wait on a list of their own. The first of each page is aligned. */
export const SLABS = together(
  edit(
    'kernel/kalloc.c',
    'uint kavailable(void) {',
    `static struct free_page *free_objects;
void object_free(void *object) {
  acquire(&kmem.lock);
  ((struct free_page *)object)->next = free_objects;
  free_objects = object;
  release(&kmem.lock);
}
void *object_alloc(void) {
  acquire(&kmem.lock);
  struct free_page *object = free_objects;
  if (object != NULL)
    free_objects = object->next;
  release(&kmem.lock);
  if (object != NULL)
    return memset(object, 0, 1024);
  char *page = kalloc();
  for (int offset = 0; offset < 3072; offset += 1024)
    object_free(page + offset);
  return page + 3072;
}
$&`,
  ),
  edit('kernel/pipe.c', '#define PIPESIZE', 'void *object_alloc(void), object_free(void *);\n$&'),
  edit('kernel/pipe.c', 'kalloc()', 'object_alloc()'),
  edit('kernel/pipe.c', 'kfree(pipe)', 'object_free(pipe)'),
);

/** `churn` forks, grows, shrinks and uses pipes. */
export const CHURN = program(
  'churn',
  `int main(void) {
  for (int round = 0; round < 6; round++) {
    int ends[2];
    char byte;
    pipe(ends);
    if (fork() == 0) {
      sbrk(5 * 4096)[0] = 1;
      sbrk(-3 * 4096);
      write(ends[1], "x", 1);
      exit();
    }
    read(ends[0], &byte, 1);
    close(ends[0]);
    close(ends[1]);
    wait();
  }
  exit();
}`,
);

/** Puts some C at the start of the `kill` system call, which the command `kill 99` reaches. */
export function inKill(code: string): Edit {
  return edit('kernel/proc.c', 'int kill(int pid) {\n', `$&${code}\n`);
}
