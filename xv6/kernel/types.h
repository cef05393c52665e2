#pragma once

typedef unsigned char uchar;
typedef unsigned short ushort;
typedef unsigned int uint;

#ifndef NULL
#define NULL ((void *)0)
#endif

// The number of elements in an array.
#define NELEM(array) (sizeof(array) / sizeof((array)[0]))
