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

/* The next program's arguments, and its variables as name, value, name, value. */
typedef struct { char **items; size_t count; } list;
static list arguments, settings;

static void add(list *to, const char *text, size_t length) {
  to->items = realloc(to->items, (to->count + 2) * sizeof(char *));
  to->items[to->count++] = strndup(text, length);
  to->items[to->count] = NULL;
}

void py_add_argument(const char *text, size_t length) { add(&arguments, text, length); }

void py_add_setting(const char *name, size_t name_length, const char *value, size_t value_length) {
  add(&settings, name, name_length);
  add(&settings, value, value_length);
}

static void become(void) {
  for (size_t at = 0; at < settings.count; at += 2) {
    if (*settings.items[at + 1]) setenv(settings.items[at], settings.items[at + 1], 1);
    else unsetenv(settings.items[at]);
  }
  execvp(arguments.items[0], arguments.items);
}

void py_exec(double input, take_text failed, void *context) {
  if (input > 0 && dup2((int)input, 0) == 0) close((int)input);
  become();
  failed(strerror(errno), strlen(strerror(errno)), context);
}

/* Runs the program without input, hands over its output, and returns its status as a shell would. */
double py_capture(take_text each, void *context) {
  int ends[2], status = 127 << 8;
  if (pipe(ends)) return 127;
  void (*inherited)(int) = signal(SIGCHLD, SIG_DFL);
  pid_t child = fork();
  if (child == 0) {
    close(ends[0]);
    if (ends[1] != 1 && dup2(ends[1], 1) == 1) close(ends[1]);
    close(0);
    open("/dev/null", O_RDONLY);
    become();
    _exit(127);
  }
  close(ends[1]);
  FILE *stream = fdopen(ends[0], "r");
  char *output = NULL;
  size_t capacity = 0;
  ssize_t length = getdelim(&output, &capacity, 0, stream);
  fclose(stream);
  if (child > 0) waitpid(child, &status, 0);
  signal(SIGCHLD, inherited);
  arguments.count = settings.count = 0;
  if (length > 0) each(output, (size_t)length, context);
  free(output);
  return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}
