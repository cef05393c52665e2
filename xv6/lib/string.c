#include "string.h"
#include "x86.h"

void *memset(void *to, int byte, uint n) {
  uint words = n / 4;

  stosl(to, (uchar)byte * 0x01010101u, words);
  stosb((uint *)to + words, byte, n % 4);
  return to;
}

// Copies upwards, so the areas may overlap only if `to` is the lower.
void *memcpy(void *to, const void *from, uint n) {
  uint words = n / 4;

  movsl(to, from, words);
  movsb((uint *)to + words, (const uint *)from + words, n % 4);
  return to;
}

// The areas may overlap in any way.
void *memmove(void *to, const void *from, uint n) {
  if ((uint)to - (uint)from >= n)
    return memcpy(to, from, n);
  while (n--)
    ((char *)to)[n] = ((const char *)from)[n];
  return to;
}

int memcmp(const void *a, const void *b, uint n) {
  for (uint i = 0; i < n; i++) {
    int difference = ((const uchar *)a)[i] - ((const uchar *)b)[i];
    if (difference != 0)
      return difference;
  }
  return 0;
}

uint strlen(const char *s) {
  const char *end = s;

  while (*end != '\0')
    end++;
  return end - s;
}

int strncmp(const char *a, const char *b, uint n) {
  for (uint i = 0; i < n; i++) {
    if (a[i] != b[i] || a[i] == '\0')
      return (uchar)a[i] - (uchar)b[i];
  }
  return 0;
}

int strcmp(const char *a, const char *b) {
  return strncmp(a, b, ~0u);
}

// Unlike the standard one, never finds the NUL at the end.
char *strchr(const char *s, int c) {
  while (*s != '\0' && *s != (char)c)
    s++;
  return *s != '\0' ? (char *)s : NULL;
}

char *strcpy(char *to, const char *from) {
  return memcpy(to, from, strlen(from) + 1);
}

// Copies as much as fits in `size` bytes with a NUL after it, and fills the rest with NULs.
char *safestrcpy(char *to, const char *from, uint size) {
  memset(to, 0, size);
  for (uint i = 0; i + 1 < size && from[i] != '\0'; i++)
    to[i] = from[i];
  return to;
}
