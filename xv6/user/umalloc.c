// The heap. Free chunks are kept in a list in order of address, so that neighbours can be joined,
// and malloc() takes the first that is big enough.

#include "user.h"

// The start of every chunk. What malloc() returns comes straight after it.
struct chunk {
  uint size;          // In bytes, with this header. A multiple of the header's size.
  struct chunk *next; // While it is free.
};

#define MIN_GROWTH (16 * 1024)
#define MAX_REQUEST 0x7fff0000

static struct chunk *free_chunks;

static struct chunk *end_of(struct chunk *chunk) {
  return (struct chunk *)((char *)chunk + chunk->size);
}

static void join_with_next(struct chunk *chunk) {
  if (end_of(chunk) == chunk->next) {
    chunk->size += chunk->next->size;
    chunk->next = chunk->next->next;
  }
}

void free(void *memory) {
  if (memory == NULL)
    return;

  struct chunk *chunk = (struct chunk *)memory - 1;
  struct chunk *before = NULL;
  struct chunk **link = &free_chunks;
  while (*link != NULL && *link < chunk) {
    before = *link;
    link = &before->next;
  }

  chunk->next = *link;
  *link = chunk;
  join_with_next(chunk);
  if (before != NULL)
    join_with_next(before);
}

// Takes `size` bytes from the first free chunk that has them. Returns NULL if none has.
static struct chunk *take(uint size) {
  for (struct chunk **link = &free_chunks; *link != NULL; link = &(*link)->next) {
    struct chunk *chunk = *link;
    if (chunk->size < size)
      continue;

    if (chunk->size == size) {
      *link = chunk->next;
    } else {
      *link = (struct chunk *)((char *)chunk + size);
      **link = (struct chunk){.size = chunk->size - size, .next = chunk->next};
      chunk->size = size;
    }
    return chunk;
  }
  return NULL;
}

static struct chunk *grow_and_take(uint size) {
  uint growth = size > MIN_GROWTH ? size : MIN_GROWTH;
  struct chunk *fresh = (struct chunk *)sbrk(growth);

  if (fresh == (struct chunk *)-1)
    return NULL;
  fresh->size = growth;
  free(fresh + 1);
  return take(size);
}

// Returns NULL if memory has run out.
void *malloc(uint size) {
  const uint unit = sizeof(struct chunk);

  if (size > MAX_REQUEST)
    return NULL;
  size = unit + (size + unit - 1) / unit * unit;

  struct chunk *chunk = take(size);
  if (chunk == NULL)
    chunk = grow_and_take(size);
  return chunk != NULL ? chunk + 1 : NULL;
}
