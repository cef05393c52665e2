// The part of C's string library that the kernel and the programs need.
#pragma once

#include "types.h"

void *memset(void *to, int byte, uint n);
void *memmove(void *to, const void *from, uint n);
void *memcpy(void *to, const void *from, uint n);
int memcmp(const void *a, const void *b, uint n);

uint strlen(const char *s);
int strcmp(const char *a, const char *b);
int strncmp(const char *a, const char *b, uint n);
char *strchr(const char *s, int c);
char *strcpy(char *to, const char *from);
char *safestrcpy(char *to, const char *from, uint size);
