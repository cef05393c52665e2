// Compilers call these to copy or clear a large object, even in a program that never names them.
// They are linked in only when the program's own library lacks one.

typedef __SIZE_TYPE__ size;

__attribute__((weak)) void *memmove(void *to, const void *from, size count)
{
  volatile char *target = to; // volatile, or the loops would become calls to this function
  const char *source = from;

  if (target < source)
    for (size i = 0; i < count; i++)
      target[i] = source[i];
  else
    while (count-- > 0)
      target[count] = source[count];
  return to;
}

__attribute__((weak)) void *memcpy(void *to, const void *from, size count)
{
  return memmove(to, from, count);
}

__attribute__((weak)) void *memset(void *to, int byte, size count)
{
  volatile char *target = to;

  while (count-- > 0)
    target[count] = byte;
  return to;
}
