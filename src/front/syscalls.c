/* The POSIX system calls that scriptc lacks, or makes costly. No decisions are made here. py_stat is TypeScript's
   sysStat, and so on; a string arrives as pointer and length, and a callback as function and context. */
#define _GNU_SOURCE
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <unistd.h>

#ifdef __APPLE__
#include <sys/clonefile.h>
#define st_mtim st_mtimespec
#define st_ctim st_ctimespec
#else
#include <sys/ioctl.h>
#define FICLONE _IOW(0x94, 9, int)
#endif

typedef void (*take_text)(const char *text, size_t length, void *context);

/* The mode, or -1. Unlike statSync, a miss builds no exception; most of a search's calls miss. */
static struct stat last;
double py_stat(const char *path, size_t length, bool follow) {
  char *name = strndup(path, length);
  int result = follow ? stat(name, &last) : lstat(name, &last);
  free(name);
  return result == 0 ? (double)last.st_mode : -1;
}

double py_stat_field(double index) {
  double fields[] = {last.st_uid, last.st_size, last.st_dev, last.st_ino,
                     last.st_mtim.tv_sec * 1e3 + last.st_mtim.tv_nsec / 1e6,
                     last.st_ctim.tv_sec * 1e3 + last.st_ctim.tv_nsec / 1e6};
  return fields[(int)index];
}

void py_list(const char *folder, size_t length, const char *prefix, size_t prefix_length, take_text each, void *context) {
  char *name = strndup(folder, length);
  DIR *entries = opendir(name);
  free(name);
  if (!entries) return;
  for (struct dirent *entry; (entry = readdir(entries));) {
    if (strncmp(entry->d_name, prefix, prefix_length) || !strcmp(entry->d_name, ".") || !strcmp(entry->d_name, "..")) continue;
    each(entry->d_name, strlen(entry->d_name), context);
  }
  closedir(entries);
}

double py_open(const char *path, size_t length) {
  char *name = strndup(path, length);
  int file = open(name, O_RDONLY);
  free(name);
  return file;
}

void py_uname(take_text each, void *context) {
  struct utsname system;
  if (uname(&system)) return;
  const char *fields[] = {system.sysname, system.release, system.version, system.machine, system.nodename};
  for (int at = 0; at < 5; at++) each(fields[at], strlen(fields[at]), context);
}

void py_read_link(const char *path, size_t length, take_text each, void *context) {
  char *name = strndup(path, length), target[4096];
  ssize_t size = readlink(name, target, sizeof target);
  free(name);
  if (size > 0) each(target, (size_t)size, context);
}

/* The next program: its arguments, its variables as NAME=value to set or NAME to remove, and its folder. */
typedef struct { char **items; size_t count; } list;
static list arguments, settings;
static char *start_folder;

static void add(list *to, const char *text, size_t length) {
  to->items = realloc(to->items, (to->count + 2) * sizeof(char *));
  to->items[to->count++] = strndup(text, length);
  to->items[to->count] = NULL;
}

void py_begin(const char *path, size_t length) {
  arguments.count = settings.count = 0;
  start_folder = strndup(path, length);
}

void py_add_argument(const char *text, size_t length) { add(&arguments, text, length); }

void py_add_setting(const char *text, size_t length) { add(&settings, text, length); }

/* Returns only if it fails. */
static void become(int input) {
  for (size_t at = 0; at < settings.count; at++) {
    if (strchr(settings.items[at], '=')) putenv(settings.items[at]);
    else unsetenv(settings.items[at]);
  }
  if (input > 0 && dup2(input, 0) == 0) close(input);
  if (*start_folder && chdir(start_folder)) return;
  execvp(arguments.items[0], arguments.items);
  if (errno != ENOEXEC) return;
  /* A script with no #! line. glibc's execvp hands it to sh, as POSIX asks, and musl's does not. */
  add(&arguments, "", 0);
  memmove(arguments.items + 1, arguments.items, (arguments.count - 1) * sizeof(char *));
  arguments.items[0] = "sh";
  execv("/bin/sh", arguments.items);
}

void py_exec(double input, take_text failed, void *context) {
  become((int)input);
  failed(strerror(errno), strlen(strerror(errno)), context);
}

static pid_t child;

static double status_of_child(void) {
  int status = 127 << 8;
  while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR) {}
  return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

static void forward(int number) {
  if (child > 0) kill(child, number);
}

/* Runs the program and returns its status as a shell would. The terminal's signals reach it directly; others through us. */
double py_run(double input) {
  const int numbers[] = {SIGINT, SIGQUIT, SIGTERM, SIGHUP, SIGCHLD};
  void (*handlers[])(int) = {SIG_IGN, SIG_IGN, forward, forward, SIG_DFL};
  sigset_t all, before;
  sigfillset(&all);
  sigprocmask(SIG_BLOCK, &all, &before);
  child = fork();
  for (int at = 0; child != 0 && at < 5; at++) handlers[at] = signal(numbers[at], handlers[at]);
  sigprocmask(SIG_SETMASK, &before, NULL);
  if (child == 0) {
    become((int)input);
    fprintf(stderr, "error: could not start %s: %s\n", arguments.items[0], strerror(errno));
    _exit(127);
  }
  double status = status_of_child();
  for (int at = 0; at < 5; at++) signal(numbers[at], handlers[at]);
  return status;
}

/* Runs the program without input, hands over its output, and returns its status. */
double py_capture(take_text each, void *context) {
  int ends[2];
  if (pipe(ends)) return 127;
  void (*inherited)(int) = signal(SIGCHLD, SIG_DFL);
  child = fork();
  if (child == 0) {
    close(ends[0]);
    if (ends[1] != 1 && dup2(ends[1], 1) == 1) close(ends[1]);
    become(open("/dev/null", O_RDONLY));
    _exit(127);
  }
  close(ends[1]);
  FILE *stream = fdopen(ends[0], "r");
  char *output = NULL;
  size_t capacity = 0;
  ssize_t length = getdelim(&output, &capacity, 0, stream);
  fclose(stream);
  double status = status_of_child();
  signal(SIGCHLD, inherited);
  if (length > 0) each(output, (size_t)length, context);
  free(output);
  return status;
}

/* A batch of calls on files, which several threads share by groups. batch.ts describes its text. */
enum { MOST_THREADS = 4, CLONE = 0, HARDLINK = 1 };
static struct { const char **groups; size_t count; atomic_size_t next; atomic_int error; int root, method, parent; mode_t umask; } batch;
typedef struct { char kind; const char *name, *first, *second, *end; } entry;
typedef struct { int from, into; struct stat source; struct timespec time; } group;

static entry entry_at(const char *text) {
  const char *first = strchr(text, 0) + 1, *second = strchr(first, 0) + 1;
  return (entry){*text, text + 1, first, second, strchr(second, 0) + 1};
}

static int make_folder(const char *path) {
  if (!mkdirat(batch.root, path, 0777) || errno == EEXIST) return 0;
  const char *slash = strrchr(path, '/');
  if (errno != ENOENT || !slash) return -1;
  char *parent = strndup(path, (size_t)(slash - path));
  int failed = make_folder(parent);
  free(parent);
  return failed || (mkdirat(batch.root, path, 0777) && errno != EEXIST);
}

static int write_all(int file, const char *bytes, size_t length) {
  for (ssize_t done; length > 0; bytes += done, length -= (size_t)done) {
    if ((done = write(file, bytes, length)) < 0) return -1;
  }
  return 0;
}

static int copy_content(int from, int to) {
#ifndef __APPLE__
  if (batch.method == CLONE) return ioctl(to, FICLONE, from);
#endif
  char bytes[1 << 16]; /* musl gives a thread 128 kB of stack. */
  for (ssize_t size; (size = read(from, bytes, sizeof bytes));) {
    if (size < 0 || write_all(to, bytes, (size_t)size)) return -1;
  }
  return 0;
}

static int put(const group *in, const char *name) {
  struct timespec times[] = {in->time, in->time};
  if (batch.method == HARDLINK) return linkat(in->from, name, in->into, name, 0);
#ifdef __APPLE__
  if (batch.method == CLONE) return clonefileat(in->from, name, in->into, name, 0) || utimensat(in->into, name, times, 0);
#endif
  struct stat source;
  int from = openat(in->from, name, O_RDONLY);
  if (from < 0) return -1;
  int to = fstat(from, &source) ? -1 : openat(in->into, name, O_WRONLY | O_CREAT | O_EXCL, source.st_mode & 0777);
  int error = to < 0 || copy_content(from, to) ? errno : 0;
  close(from);
  if (to >= 0) {
    /* Some mounted folders of virtual machines refuse times. */
    futimens(to, times);
    if (close(to) && !error) error = errno;
    if (error) unlinkat(in->into, name, 0);
  }
  return errno = error;
}

/* The same comparison as checkFiles in store/intact.ts. */
static int compare(const group *in, entry file) {
  struct stat found;
  if (fstatat(in->from, file.name, &found, 0)) return -1;
  double apart = (double)(found.st_mtim.tv_sec - in->time.tv_sec) + (double)(found.st_mtim.tv_nsec - in->time.tv_nsec) / 1e9;
  bool is_same = (apart < 0 ? -apart : apart) < (found.st_mtim.tv_nsec ? 0.001 : 2) && found.st_size == atoll(file.first) &&
                 found.st_uid == in->source.st_uid && found.st_gid == in->source.st_gid &&
                 (!*file.second || (found.st_mode & 0777) == ((mode_t)atoi(file.second) & ~batch.umask));
  return errno = is_same ? 0 : ESTALE;
}

static int do_entry(const group *in, entry each) {
  struct stat found;
  if (each.kind == 'f' && in->into < 0) return compare(in, each);
  if (each.kind == 't') return utimensat(in->from, each.name, NULL, 0), 0;
  if (each.kind == 's') return symlinkat(each.first, in->into, each.name);
  if (each.kind == 'f')
    return put(in, each.name) && (errno != EEXIST || fstatat(in->into, each.name, &found, 0) || S_ISDIR(found.st_mode));
  if (each.kind != 'w') return errno = EINVAL;
  int file = openat(in->into, each.name, O_WRONLY | O_CREAT | O_EXCL, (mode_t)atoi(each.second));
  return file < 0 || (write_all(file, each.first, strlen(each.first)) | close(file));
}

static void do_group(const char *text, const char *end) {
  entry head = entry_at(text);
  long long microseconds = atoll(head.second);
  group in = {-1, -1, .time = {microseconds / 1000000, microseconds ? microseconds % 1000000 * 1000 : UTIME_NOW}};
  int failed = *head.name && ((in.from = open(head.name, O_RDONLY | O_DIRECTORY)) < 0 || fstat(in.from, &in.source));
  if (!failed && *head.first)
    failed = make_folder(head.first) || (in.into = openat(batch.root, head.first, O_RDONLY | O_DIRECTORY)) < 0;
  for (entry each = head; !failed && each.end < end;) failed = do_entry(&in, each = entry_at(each.end));
  if (failed) batch.error = errno ? errno : EIO;
  if (in.from >= 0) close(in.from);
  if (in.into >= 0) close(in.into);
}

static void *do_groups(void *unused) {
  for (size_t at; !batch.error && (at = batch.next++) < batch.count;) {
    /* Once the engine that asked for the batch is killed, the next one clears its folder away. */
    if (getppid() != batch.parent) batch.error = ENOENT;
    else do_group(batch.groups[at], batch.groups[at + 1]);
  }
  return unused;
}

/* Stops at the first failure, and returns its errno; else 0. */
double py_batch(const char *text, size_t length, const char *root, size_t root_length, double method) {
  size_t fields = 0;
  for (size_t at = 0; at < length; at++) fields += !text[at];
  if (length == 0) return 0;
  if (fields % 3 || text[length - 1] || *text != 'g') return EINVAL;
  char *name = strndup(root, root_length);
  batch.root = root_length ? open(name, O_RDONLY | O_DIRECTORY) : -1;
  free(name);
  batch.groups = malloc((fields / 3 + 1) * sizeof(char *));
  batch.count = batch.next = batch.error = 0;
  batch.method = (int)method;
  batch.parent = getppid();
  umask(batch.umask = umask(0));
  for (const char *at = text; at < text + length; at = entry_at(at).end) {
    if (*at == 'g') batch.groups[batch.count++] = at;
  }
  batch.groups[batch.count] = text + length;
  pthread_t threads[MOST_THREADS];
  long started = 0, cores = sysconf(_SC_NPROCESSORS_ONLN);
  while (started + 1 < cores && started + 1 < MOST_THREADS && !pthread_create(&threads[started], NULL, do_groups, NULL)) started++;
  do_groups(NULL);
  while (started > 0) pthread_join(threads[--started], NULL);
  free(batch.groups);
  if (batch.root >= 0) close(batch.root);
  return batch.error;
}
