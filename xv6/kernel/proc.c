// Processes: how they share the CPUs, how they wait, and how they begin and end.
//
// Each CPU runs scheduler(), which switches to a process; the process switches back by calling
// sched(). ptable.lock is held across every such switch: one side acquires it and the other
// releases it. So no other CPU sees a process between changing its state and leaving its stack.

#include "proc.h"
#include "defs.h"
#include "policy.h"
#include "x86.h"

struct ptable ptable = {.lock = SPINLOCK("ptable")};

static struct proc *initproc; // The first process, which adopts orphans.

// Scheduling

// Puts p at the back of its queue. The caller holds ptable.lock.
static void make_ready(struct proc *p) {
  static uint next_place;

  p->queue_place = next_place++;
  p->state = RUNNABLE;
}

// Looks without the lock, so that idle CPUs do not keep it from busy ones. The answer is a hint.
static bool anyone_ready(void) {
  FOR_EACH_PROC(p) {
    if (p->state == RUNNABLE)
      return true;
  }
  return false;
}

// The ready process that the policy puts first, or NULL. The caller holds ptable.lock.
static struct proc *pick_next(void) {
  struct proc *best = NULL;

  FOR_EACH_PROC(p) {
    if (p->state == RUNNABLE && (best == NULL || policy.runs_before(p, best)))
      best = p;
  }
  return best;
}

// What each CPU does for ever once it has started: choose a process, and give it a turn.
void scheduler(void) {
  struct cpu *cpu = mycpu();

  for (;;) {
    sti(); // Only an interrupt can end the wait, if every process sleeps.
    while (!anyone_ready())
      cpu_relax();

    acquire(&ptable.lock);
    struct proc *p = pick_next();
    if (p != NULL) {
      cpu->proc = p;
      p->turn_ticks = 0;
      p->state = RUNNING;
      switchuvm(p);
      swtch(&cpu->scheduler, p->context);

      // The turn is over. Once the lock is released, p's page directory may be freed.
      switchkvm();
      cpu->proc = NULL;
    }
    release(&ptable.lock);
  }
}

// Called at each tick of this CPU's timer that interrupts a process.
void preempt_if_due(struct proc *p) {
  acquire(&ptable.lock);
  p->turn_ticks++;
  bool due = policy.preempts && p->turn_ticks >= QUANTA;
  if (due && policy.on_quantum_used != NULL)
    policy.on_quantum_used(p);
  release(&ptable.lock);

  if (due)
    yield();
}

// Gives up the CPU but stays ready.
void yield(void) {
  struct proc *p = myproc();

  acquire(&ptable.lock);
  make_ready(p);
  sched();
  release(&ptable.lock);
}

// Ends the caller's turn, and returns at the start of its next one, perhaps on another CPU.
// The caller holds ptable.lock and no other spinlock, and has already changed its state.
void sched(void) {
  struct cpu *cpu = mycpu();
  struct proc *p = cpu->proc;

  if (!holding(&ptable.lock) || cpu->ncli != 1)
    panic("sched: must hold ptable.lock and no other spinlock");
  if (p->state == RUNNING)
    panic("sched: the process is still RUNNING");

  // Whether release() turns interrupts on belongs to this thread, not to the CPU.
  bool intena = cpu->intena;
  swtch(&p->context, cpu->scheduler);
  mycpu()->intena = intena;
}

// The new priority counts from the next scheduling point: the current turn goes on.
int set_prio(int priority) {
  if (!policy.allows_set_prio || priority < PRIORITY_LOW || priority > PRIORITY_HIGH)
    return -1;

  acquire(&ptable.lock);
  myproc()->priority = priority;
  release(&ptable.lock);
  return 0;
}

// Sleeping and waking

// Sleeps until wakeup(chan), where `chan` is any address that both sides agree on. `lock` guards
// the condition that the caller waits for, and is let go meanwhile. Check the condition again
// afterwards: another process may have got there first, and kill() wakes a sleeper too.
void sleep(void *chan, struct spinlock *lock) {
  struct proc *p = myproc();
  bool other_lock = lock != &ptable.lock;

  // A waker needs both locks, and one of them is held at every moment: no wakeup can be missed.
  if (other_lock) {
    acquire(&ptable.lock);
    release(lock);
  }

  p->state = SLEEPING;
  p->chan = chan;
  sched();

  if (other_lock) {
    release(&ptable.lock);
    acquire(lock);
  }
}

// Wakes every process that sleeps on `chan`.
void wakeup(void *chan) {
  acquire(&ptable.lock);
  FOR_EACH_PROC(p) {
    if (sleeps_on(p, chan))
      wake(p);
  }
  release(&ptable.lock);
}

// Ends p's sleep. It preempts nobody, but waits for the next scheduling point.
// The caller holds ptable.lock.
void wake(struct proc *p) {
  p->chan = NULL;
  if (policy.on_wakeup != NULL)
    policy.on_wakeup(p);
  make_ready(p);
}

// Beginning

// A new process's first turn begins here, as if sched() had just returned. This function in its
// turn returns to trapret, and so to user mode.
static void forkret(void) {
  release(&ptable.lock);

  // Reading the disk means sleeping, which main() could not do.
  if (myproc() == initproc) {
    fsinit();
    initproc->cwd = namei("/");
  }
}

// The top of a new process's kernel stack, made to look as if it had trapped and called sched().
struct first_frames {
  struct context context;
  void (*return_address)(void);
  struct trapframe tf;
};

// Claims a slot and gives it a kernel stack. Returns NULL if there is none of either.
static struct proc *allocproc(void) {
  static int last_pid;

  char *kstack = kalloc();
  if (kstack == NULL)
    return NULL;
  struct first_frames *frames = (struct first_frames *)(kstack + KSTACKSIZE) - 1;
  frames->context.eip = (uint)forkret;
  frames->return_address = trapret;

  acquire(&ptable.lock);
  FOR_EACH_PROC(p) {
    if (p->state == UNUSED) {
      p->pid = ++last_pid;
      p->kstack = kstack;
      p->context = &frames->context;
      p->tf = &frames->tf;
      p->state = EMBRYO;
      release(&ptable.lock);
      return p;
    }
  }
  release(&ptable.lock);
  kfree(kstack);
  return NULL;
}

// Frees p's memory and its slot, which it leaves all zero. The caller holds ptable.lock.
static void freeproc(struct proc *p) {
  if (p->pgdir != NULL)
    freevm(p->pgdir);
  kfree(p->kstack);
  p->state = UNUSED; // First, for those who look without the lock.
  memset(p, 0, sizeof(*p));
}

// Brings an EMBRYO to life. Its statistics count from this moment.
static void launch(struct proc *p, struct proc *parent) {
  acquire(&ptable.lock);
  p->parent = parent;
  p->priority = parent != NULL ? parent->priority : PRIORITY_NORMAL;
  p->ctime = ticks;
  make_ready(p);
  release(&ptable.lock);
}

// Makes the first process, which runs initcode.S.
void userinit(void) {
  extern char initcode[], initcode_end[];
  struct proc *p = initproc = allocproc();

  if (p == NULL || (p->pgdir = setupkvm()) == NULL || !allocuvm(p->pgdir, 0, PGSIZE))
    panic("userinit: no memory for the first process");
  p->sz = PGSIZE;
  copyout(p->pgdir, 0, initcode, initcode_end - initcode);
  strcpy(p->name, "initcode");

  ushort data = SELECTOR(SEG_UDATA, DPL_USER);
  *p->tf = (struct trapframe){
      .cs = SELECTOR(SEG_UCODE, DPL_USER), .ds = data, .es = data, .ss = data, .eflags = FL_IF};
  launch(p, NULL);
}

// Makes a copy of the calling process. Returns the copy's pid, or -1; the copy itself sees 0.
int fork(void) {
  struct proc *parent = myproc();
  struct proc *child = allocproc();

  if (child == NULL)
    return -1;
  child->pgdir = copyuvm(parent->pgdir, parent->sz);
  if (child->pgdir == NULL) {
    acquire(&ptable.lock);
    freeproc(child);
    release(&ptable.lock);
    return -1;
  }

  strcpy(child->name, parent->name);
  child->sz = parent->sz;
  *child->tf = *parent->tf;
  child->tf->eax = 0;
  child->cwd = idup(parent->cwd);
  for (int fd = 0; fd < NOFILE; fd++)
    child->ofile[fd] = parent->ofile[fd] != NULL ? filedup(parent->ofile[fd]) : NULL;

  int pid = child->pid;
  launch(child, parent);
  return pid;
}

// Ending

// A process in wait2() sleeps on its own address. The caller holds ptable.lock.
static void notify_parent(struct proc *zombie) {
  struct proc *parent = zombie->parent;

  if (sleeps_on(parent, parent))
    wake(parent);
}

static void close_files(struct proc *p) {
  for (int fd = 0; fd < NOFILE; fd++)
    fdclose(fd);
  begin_op();
  iput(p->cwd);
  p->cwd = NULL;
  end_op();
}

// A process cannot free the stack that it is standing on, so it leaves that to its parent.
void exit(void) {
  struct proc *self = myproc();

  if (self == initproc)
    panic("init has exited: is /init on the disk?");
  close_files(self);

  acquire(&ptable.lock);
  FOR_EACH_PROC(child) {
    if (child->parent != self)
      continue;
    child->parent = initproc;
    if (child->state == ZOMBIE)
      notify_parent(child);
  }
  self->etime = ticks;
  self->state = ZOMBIE;
  notify_parent(self);
  sched();
  panic("exit: a zombie was scheduled");
}

// The caller of these two holds ptable.lock.
static bool has_children(struct proc *parent) {
  FOR_EACH_PROC(p) {
    if (p->parent == parent)
      return true;
  }
  return false;
}

// Of the children that have exited, the first to do so, or NULL.
static struct proc *first_zombie(struct proc *parent) {
  struct proc *first = NULL;

  FOR_EACH_PROC(p) {
    if (p->parent == parent && p->state == ZOMBIE && (first == NULL || p->etime < first->etime))
      first = p;
  }
  return first;
}

// Waits for a child to exit, and stores its statistics. Returns its pid, or -1 if there is none.
int wait2(int *retime, int *runtime, int *stime) {
  struct proc *self = myproc();
  int pid = -1;

  acquire(&ptable.lock);
  while (has_children(self) && !self->killed) {
    struct proc *child = first_zombie(self);
    if (child != NULL) {
      pid = child->pid;
      *retime = child->retime;
      *runtime = child->runtime;
      *stime = child->stime;
      freeproc(child);
      break;
    }
    sleep(self, &ptable.lock); // Until notify_parent().
  }
  release(&ptable.lock);
  return pid;
}

int wait(void) {
  int unwanted;

  return wait2(&unwanted, &unwanted, &unwanted);
}

// Only marks the victim, which may be in the middle of something. trap() makes it exit.
// The system cannot go on without init, so that one is refused.
int kill(int pid) {
  int result = -1;

  acquire(&ptable.lock);
  FOR_EACH_PROC(p) {
    if (p->state == UNUSED || p->pid != pid || p == initproc)
      continue;
    p->killed = true;
    if (p->state == SLEEPING)
      wake(p);
    result = 0;
  }
  release(&ptable.lock);
  return result;
}

// Lists the processes, for Ctrl-P. Does without ptable.lock, so as to work when that is stuck.
void procdump(void) {
  static const char *const state_names[] = {
      [EMBRYO] = "embryo",   [SLEEPING] = "sleeping", [RUNNABLE] = "ready",
      [RUNNING] = "running", [ZOMBIE] = "zombie",
  };

  cprintf("\npid state    name            priority  ready    run  sleep\n");
  FOR_EACH_PROC(p) {
    enum procstate state = p->state;
    if (state != UNUSED)
      cprintf("%-3d %-8s %-15s %8d %6d %6d %6d\n", p->pid, state_names[state], p->name, p->priority,
              p->retime, p->runtime, p->stime);
  }
}
