// Processes, and the CPUs that run them.
#pragma once

#include "mmu.h"
#include "param.h"
#include "spinlock.h"
#include "traps.h"

// The top of the kernel stack of a thread that is not running. See swtch.S.
struct context {
  uint edi, esi, ebx, ebp, eip;
};

enum procstate {
  UNUSED,   // A free slot.
  EMBRYO,   // fork() is still making it.
  SLEEPING, // Waits for wakeup(chan).
  RUNNABLE, // Ready: waits for a CPU.
  RUNNING,
  ZOMBIE, // Has exited, and waits for its parent's wait().
};

struct proc {
  // Guarded by ptable.lock.
  enum procstate state;
  int pid;
  struct proc *parent;
  void *chan; // What it sleeps on.
  int killed; // It will exit rather than return to user mode.

  // Scheduling. Guarded by ptable.lock.
  int priority;     // PRIORITY_LOW to PRIORITY_HIGH.
  uint queue_place; // Of two ready processes, the one with the lower became ready first.
  int turn_ticks;   // How long its current turn on a CPU has lasted.
  uint wake_tick;   // When its sleep system call is to end.

  // Statistics, in ticks: etime - ctime == stime + retime + runtime. Guarded by ptable.lock.
  uint ctime;  // When it was created.
  uint etime;  // When it exited.
  int stime;   // Time spent SLEEPING,
  int retime;  // RUNNABLE,
  int runtime; // and RUNNING.

  // Only the process itself changes these, so they need no lock.
  char name[16];
  pde_t *pgdir;
  uint sz;                 // Its memory is the addresses below this.
  char *kstack;            // The lowest address of its kernel stack.
  struct trapframe *tf;    // Its user registers, at the top of that stack.
  struct context *context; // Where swtch() will resume it.
  struct file *ofile[NOFILE];
  struct inode *cwd;
};

static inline bool sleeps_on(const struct proc *p, const void *chan) {
  return p->chan == chan && p->state == SLEEPING;
}

struct ptable {
  struct spinlock lock;
  struct proc proc[NPROC];
};

extern struct ptable ptable;

#define FOR_EACH_PROC(p) for (struct proc *p = ptable.proc; p < ptable.proc + NPROC; p++)

struct cpu {
  uchar apicid;
  bool started;
  struct proc *proc;         // What it is running, or NULL while it is in scheduler().
  struct context *scheduler; // Where swtch() will resume its scheduler().
  int ncli;                  // How many pushcli() calls await their popcli().
  bool intena;               // Whether interrupts were on before the first of them.
  struct descriptor gdt[NSEGS];
  struct taskstate ts;
};

extern struct cpu cpus[NCPU];
extern int ncpu;
