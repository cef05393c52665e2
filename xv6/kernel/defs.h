// What each of the kernel's files offers the others. The comments are with the definitions.
#pragma once

#include "kernel.h"
#include "mmu.h"
#include "string.h"

struct buf;
struct context;
struct cpu;
struct file;
struct inode;
struct pipe;
struct proc;
struct sleeplock;
struct spinlock;
struct stat;

// ---- Processes

// proc.c
NORETURN void scheduler(void);
void sched(void);
void yield(void);
void preempt_if_due(struct proc *p);
int set_prio(int priority);
void sleep(void *chan, struct spinlock *lock);
void wake(struct proc *p);
void wakeup(void *chan);
void userinit(void);
int fork(void);
NORETURN void exit(void);
int wait(void);
int wait2(int *retime, int *runtime, int *stime);
int kill(int pid);
void procdump(void);

// clock.c
extern uint ticks;
extern struct spinlock tickslock;
void clock_tick(void);
int sleep_ticks(int n);

// exec.c
int exec(const char *path, char **argv);

// swtch.S
void swtch(struct context **save, struct context *resume);

// ---- Locks

// spinlock.c
void initlock(struct spinlock *lock, const char *name);
void acquire(struct spinlock *lock);
void release(struct spinlock *lock);
bool holding(struct spinlock *lock);
void pushcli(void);
void popcli(void);

// sleeplock.c
void initsleeplock(struct sleeplock *lock, const char *name);
void acquiresleep(struct sleeplock *lock);
void releasesleep(struct sleeplock *lock);

// ---- Memory

// kalloc.c
void kinit(void);
void *kalloc(void);
void kfree(void *page);
uint kavailable(void);

// vm.c
void kvminit(void);
void switchkvm(void);
void switchuvm(struct proc *p);
pde_t *setupkvm(void);
bool allocuvm(pde_t *pgdir, uint old_size, uint new_size);
bool growproc(int n);
void freevm(pde_t *pgdir);
pde_t *copyuvm(pde_t *pgdir, uint size);
void make_guard_page(pde_t *pgdir, uint va);
char *uva2ka(pde_t *pgdir, uint va);
void copyout(pde_t *pgdir, uint va, const void *from, uint n);

// ---- Traps and system calls

// trap.c, trapasm.S
void tvinit(void);
void idtinit(void);
void trapret(void);

// syscall.c
void syscall(void);
int fetchint(uint address, int *value);
int fetchstr(uint address, char **string);
int argint(int n, int *value);
int argptr(int n, char **pointer, int size);
int argstr(int n, char **string);

// sysproc.c
int sys_fork(void), sys_exec(void), sys_exit(void), sys_wait(void), sys_kill(void);
int sys_getpid(void), sys_sbrk(void), sys_sleep(void), sys_uptime(void);
int sys_history(void), sys_wait2(void), sys_set_prio(void), sys_yield(void);

// sysfile.c
int sys_open(void), sys_pipe(void), sys_dup(void), sys_close(void);
int sys_read(void), sys_write(void), sys_fstat(void);
int sys_chdir(void), sys_mkdir(void), sys_mknod(void), sys_link(void), sys_unlink(void);
int fdclose(int fd);

// ---- Files (file.h has a map)

// file.c
struct file *filealloc(void);
struct file *filedup(struct file *f);
void fileclose(struct file *f);
bool fileopen(struct file *f, const char *path, int flags);
int filestat(struct file *f, struct stat *result);
int fileread(struct file *f, char *to, int n);
int filewrite(struct file *f, const char *from, int n);

// pipe.c
bool pipeopen(struct file *read_end, struct file *write_end);
void pipeclose(struct pipe *pipe, bool write_end);
int piperead(struct pipe *pipe, char *to, int n);
int pipewrite(struct pipe *pipe, const char *from, int n);

// path.c
struct inode *namei(const char *path);
struct inode *create(const char *path, short type, short major, short minor);
bool link(const char *old_path, const char *new_path);
bool unlink(const char *path);

// dir.c
struct inode *dirlookup(struct inode *dir, const char *name);
bool dirlink(struct inode *dir, const char *name, uint inum);
void dirunlink(struct inode *dir, const char *name);
bool dirempty(struct inode *dir);

// fs.c
extern struct superblock sb;
void fsinit(void);
struct buf *bread_at(struct inode *ip, uint offset);
uint readi(struct inode *ip, void *to, uint offset, uint n);
uint writei(struct inode *ip, const void *from, uint offset, uint n);
void itrunc(struct inode *ip);

// inode.c
void iinit(void);
struct inode *iget(uint inum);
struct inode *idup(struct inode *ip);
struct inode *ialloc(short type);
void ilock(struct inode *ip);
void iunlock(struct inode *ip);
void iupdate(struct inode *ip);
void iput(struct inode *ip);
void iunlockput(struct inode *ip);
void ireclaim(void);

// log.c
void initlog(void);
void begin_op(void);
void end_op(void);
void log_write(struct buf *b);

// bio.c
void binit(void);
struct buf *bread(uint blockno);
struct buf *bclear(uint blockno);
void brelse(struct buf *b);
void bpin(struct buf *b);
void bunpin(struct buf *b);

// ide.c
void ideinit(void);
void ideintr(void);
void ideread(uint blockno, void *to);
void idewrite(uint blockno, const void *from);

// ---- The console (console.h has a map)

// console.c
void consoleinit(void);
void consoleintr(void);

// history.c
void history_add(const char *text);
int history_count(void);
bool history_get(int id, char *buffer);

// display.c
void display_init(void);
void display_begin(void);
void display_put(char c);
void display_end(void);
void display_seize(void);

// panic.c
void cprintf(const char *format, ...) __attribute__((format(printf, 1, 2)));
NORETURN void panic(const char *message);
NORETURN void halt(void);

// ---- CPUs and interrupt controllers

// cpu.c
struct cpu *mycpu(void);
int cpuid(void);
struct proc *myproc(void);
void seginit(void);

// mp.c
void mpinit(void);

// lapic.c
void lapicinit(void);
uchar lapicid(void);
void lapiceoi(void);
void lapicstartap(uchar apicid, uint address);

// ioapic.c
void ioapicinit(void);
void ioapicenable(int irq, int cpu);
