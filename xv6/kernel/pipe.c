// A pipe is a ring of bytes, with one open file that fills it and one that drains it.

#include "defs.h"
#include "file.h"
#include "proc.h"

#define PIPESIZE 512

// Readers sleep on `has_writer`, and writers on `has_reader`.
struct pipe {
  struct spinlock lock;
  bool has_reader, has_writer;
  uint first; // The index of the oldest byte.
  uint count;
  char ring[PIPESIZE];
};

// Makes two files from filealloc() the ends of a new pipe. Fails if memory has run out.
bool pipeopen(struct file *read_end, struct file *write_end) {
  struct pipe *pipe = kalloc();

  if (pipe == NULL)
    return false;
  initlock(&pipe->lock, "pipe");
  pipe->has_reader = read_end->readable = true;
  pipe->has_writer = write_end->writable = true;
  read_end->type = write_end->type = FD_PIPE;
  read_end->pipe = write_end->pipe = pipe;
  return true;
}

void pipeclose(struct pipe *pipe, bool write_end) {
  bool *end = write_end ? &pipe->has_writer : &pipe->has_reader;

  acquire(&pipe->lock);
  *end = false;
  wakeup(end);
  bool abandoned = !pipe->has_reader && !pipe->has_writer;
  release(&pipe->lock);

  if (abandoned)
    kfree(pipe);
}

// Waits until all n bytes are in. Returns -1 if nobody is left to read them.
int pipewrite(struct pipe *pipe, const char *from, int n) {
  struct proc *p = myproc();
  int done = 0;

  acquire(&pipe->lock);
  while (pipe->has_reader && !p->killed) {
    while (done < n && pipe->count < PIPESIZE)
      pipe->ring[(pipe->first + pipe->count++) % PIPESIZE] = from[done++];
    wakeup(&pipe->has_writer);
    if (done == n)
      break;
    sleep(&pipe->has_reader, &pipe->lock);
  }
  release(&pipe->lock);
  return done == n ? n : -1;
}

// Waits for at least one byte. Returns 0 once the pipe is empty and nobody is left to fill it.
int piperead(struct pipe *pipe, char *to, int n) {
  struct proc *p = myproc();
  int done = 0;

  acquire(&pipe->lock);
  while (n > 0 && pipe->count == 0 && pipe->has_writer && !p->killed)
    sleep(&pipe->has_writer, &pipe->lock);

  for (; done < n && pipe->count > 0 && !p->killed; pipe->count--) {
    to[done++] = pipe->ring[pipe->first];
    pipe->first = (pipe->first + 1) % PIPESIZE;
  }
  wakeup(&pipe->has_reader);
  release(&pipe->lock);
  return p->killed ? -1 : done;
}
