// exec() builds a new address space beside the old, and switches only once nothing more can fail:
//
//   0: the program | a guard page | one page of stack | the heap, empty so far

#include "defs.h"
#include "elf.h"
#include "file.h"
#include "policy.h"

// The address space being built, and the registers to start it with.
struct image {
  pde_t *pgdir;
  uint size;
  uint eip;
  uint esp;
};

// What main() finds on top of its stack, as if it had been called.
struct main_frame {
  uint return_address;
  int argc;
  uint argv;
};

// Nobody did call main(), so returning from it faults here. A program must end with exit().
#define NO_CALLER 0xffffffff

static bool read_exactly(struct inode *ip, void *to, uint offset, uint n) {
  return readi(ip, to, offset, n) == n;
}

static bool grow_to(struct image *image, uint size) {
  if (size <= image->size)
    return true;
  if (!allocuvm(image->pgdir, image->size, size))
    return false;
  image->size = size;
  return true;
}

static bool load_segment(struct image *image, struct inode *ip, const struct proghdr *segment) {
  uint end = segment->vaddr + segment->memsz;

  if (end < segment->vaddr || segment->filesz > segment->memsz || !grow_to(image, end))
    return false;

  // A page at a time, because neighbours in the image need not be so in physical memory.
  for (uint done = 0, piece; done < segment->filesz; done += piece) {
    uint va = segment->vaddr + done;
    piece = min(segment->filesz - done, PGSIZE - va % PGSIZE);
    if (!read_exactly(ip, uva2ka(image->pgdir, va), segment->off + done, piece))
      return false;
  }
  return true;
}

static bool load_elf(struct image *image, struct inode *ip) {
  struct elfhdr header;
  struct proghdr segment;

  if (ip->disk.type != T_FILE || !read_exactly(ip, &header, 0, sizeof(header)))
    return false;
  if (header.magic != ELF_MAGIC || header.type != ELF_EXECUTABLE || header.machine != ELF_I386)
    return false;

  for (uint i = 0; i < header.phnum; i++) {
    if (!read_exactly(ip, &segment, header.phoff + i * sizeof(segment), sizeof(segment)))
      return false;
    if (segment.type == ELF_PROG_LOAD && !load_segment(image, ip, &segment))
      return false;
  }
  image->eip = header.entry;
  return true;
}

static bool load_program(struct image *image, const char *path) {
  bool loaded = false;

  begin_op();
  struct inode *ip = namei(path);
  if (ip != NULL) {
    ilock(ip);
    loaded = load_elf(image, ip);
    iunlockput(ip);
  }
  end_op();
  return loaded;
}

// Fails if the stack's one page is full.
static bool push(struct image *image, const void *data, uint n) {
  uint room = image->esp - (image->size - PGSIZE);

  if (n > room)
    return false;
  image->esp = (image->esp - n) / 4 * 4;
  copyout(image->pgdir, image->esp, data, n);
  return true;
}

// From the top down: the arguments' text, the array of their addresses, and main's frame.
static bool build_stack(struct image *image, char **argv) {
  uint guard = PGROUNDUP(image->size);
  uint addresses[MAXARG + 1];
  int argc = 0;

  if (!grow_to(image, guard + 2 * PGSIZE))
    return false;
  make_guard_page(image->pgdir, guard);
  image->esp = image->size;

  for (char **word = argv; *word != NULL; word++) {
    if (argc == MAXARG || !push(image, *word, strlen(*word) + 1))
      return false;
    addresses[argc++] = image->esp;
  }
  addresses[argc] = 0;
  if (!push(image, addresses, (argc + 1) * sizeof(addresses[0])))
    return false;

  struct main_frame frame = {NO_CALLER, argc, image->esp};
  return push(image, &frame, sizeof(frame));
}

static const char *base_name(const char *path) {
  const char *slash;

  while ((slash = strchr(path, '/')) != NULL)
    path = slash + 1;
  return path;
}

// Replaces the calling process's program. On failure returns -1, and the old one goes on.
int exec(const char *path, char **argv) {
  struct proc *p = myproc();
  struct image image = {.pgdir = setupkvm()};

  if (image.pgdir == NULL)
    return -1;
  if (!load_program(&image, path) || !build_stack(&image, argv)) {
    freevm(image.pgdir);
    return -1;
  }

  // `path` is in the old address space, so this is the last chance to read it.
  safestrcpy(p->name, base_name(path), sizeof(p->name));

  pde_t *old_pgdir = p->pgdir;
  p->pgdir = image.pgdir;
  p->sz = image.size;
  p->tf->eip = image.eip;
  p->tf->esp = image.esp;
  switchuvm(p);
  freevm(old_pgdir);

  // Last, because loading the program may have meant sleeping and waking.
  acquire(&ptable.lock);
  if (policy.on_exec != NULL)
    policy.on_exec(p);
  release(&ptable.lock);
  return 0;
}
