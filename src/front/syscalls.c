/* The POSIX system calls that scriptc lacks, or makes costly. No decisions are made here. py_stat is TypeScript's
   sysStat, and so on; a string arrives as pointer and length, and a callback as function and context. */
#define _GNU_SOURCE
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <unistd.h>

#ifdef __APPLE__
#define st_mtim st_mtimespec
#define st_ctim st_ctimespec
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
  const char *fields[] = {system.sysname, system.release, system.version, system.machine};
  for (int at = 0; at < 4; at++) each(fields[at], strlen(fields[at]), context);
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
