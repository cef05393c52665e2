// The system calls about files. user/user.h says what each one does.
// A file descriptor is an index into the calling process's ofile[].

#include "defs.h"
#include "file.h"
#include "proc.h"

// The open file with this descriptor, or NULL.
static struct file *file_of(int fd) {
  return fd >= 0 && fd < NOFILE ? myproc()->ofile[fd] : NULL;
}

// The open file whose descriptor is argument n, or NULL.
static struct file *file_arg(int n) {
  int fd;

  return argint(n, &fd) < 0 ? NULL : file_of(fd);
}

// Gives the lowest free descriptor to `f`, along with the caller's reference to it. Returns -1 if
// there is no such descriptor, or `f` is NULL.
static int fdalloc(struct file *f) {
  struct file **ofile = myproc()->ofile;

  if (f == NULL)
    return -1;
  for (int fd = 0; fd < NOFILE; fd++) {
    if (ofile[fd] == NULL) {
      ofile[fd] = f;
      return fd;
    }
  }
  fileclose(f);
  return -1;
}

// Returns -1, and does no harm, if the descriptor is not open.
int fdclose(int fd) {
  struct file *closing = file_of(fd);

  if (closing == NULL)
    return -1;
  myproc()->ofile[fd] = NULL;
  fileclose(closing);
  return 0;
}

int sys_open(void) {
  char *path;
  int flags;

  // The descriptor comes first, so that an open that fails has created and emptied nothing.
  int fd = fdalloc(filealloc());
  bool may_try = fd >= 0 && argstr(0, &path) == 0 && argint(1, &flags) == 0;
  if (may_try && fileopen(file_of(fd), path, flags))
    return fd;
  fdclose(fd);
  return -1;
}

int sys_pipe(void) {
  int *fds;

  if (argptr(0, (char **)&fds, 2 * sizeof(int)) < 0)
    return -1;

  int read_fd = fdalloc(filealloc());
  int write_fd = fdalloc(filealloc());
  if (read_fd < 0 || write_fd < 0 || !pipeopen(file_of(read_fd), file_of(write_fd))) {
    fdclose(read_fd);
    fdclose(write_fd);
    return -1;
  }
  fds[0] = read_fd;
  fds[1] = write_fd;
  return 0;
}

int sys_dup(void) {
  struct file *f = file_arg(0);

  return f == NULL ? -1 : fdalloc(filedup(f));
}

int sys_close(void) {
  int fd;

  return argint(0, &fd) < 0 ? -1 : fdclose(fd);
}

// read() and write() both take a descriptor, a buffer and its size. Returns NULL if any is bad.
static struct file *transfer_args(char **buffer, int *size) {
  return argint(2, size) < 0 || argptr(1, buffer, *size) < 0 ? NULL : file_arg(0);
}

int sys_read(void) {
  char *buffer;
  int size;
  struct file *f = transfer_args(&buffer, &size);

  return f == NULL ? -1 : fileread(f, buffer, size);
}

int sys_write(void) {
  char *buffer;
  int size;
  struct file *f = transfer_args(&buffer, &size);

  return f == NULL ? -1 : filewrite(f, buffer, size);
}

int sys_fstat(void) {
  struct file *f = file_arg(0);
  char *result;

  if (f == NULL || argptr(1, &result, sizeof(struct stat)) < 0)
    return -1;
  return filestat(f, (struct stat *)result);
}

static bool change_directory(const char *path) {
  struct proc *p = myproc();
  struct inode *ip = namei(path);

  if (ip == NULL)
    return false;
  ilock(ip);
  bool is_dir = ip->disk.type == T_DIR;
  iunlock(ip);

  if (is_dir) {
    iput(p->cwd);
    p->cwd = idup(ip);
  }
  iput(ip);
  return is_dir;
}

static bool make_node(const char *path, short type, short major, short minor) {
  struct inode *node = create(path, type, major, minor);

  if (node == NULL)
    return false;
  iput(node);
  return true;
}

static bool make_directory(const char *path) {
  return make_node(path, T_DIR, 0, 0);
}

static bool make_device(const char *path) {
  int major, minor;

  return argint(1, &major) == 0 && argint(2, &minor) == 0 && make_node(path, T_DEV, major, minor);
}

static bool make_link(const char *old_path) {
  char *new_path;

  return argstr(1, &new_path) == 0 && link(old_path, new_path);
}

// The remaining calls all take a path first, and are one operation in the log.
static int path_call(bool (*action)(const char *path)) {
  char *path;

  begin_op();
  bool done = argstr(0, &path) == 0 && action(path);
  end_op();
  return done ? 0 : -1;
}

int sys_chdir(void) {
  return path_call(change_directory);
}

int sys_mkdir(void) {
  return path_call(make_directory);
}

int sys_mknod(void) {
  return path_call(make_device);
}

int sys_link(void) {
  return path_call(make_link);
}

int sys_unlink(void) {
  return path_call(unlink);
}
