/* stopwatch ROUNDS COMMAND... ";" COMMAND... ";"  runs the commands in turn, and prints each run's ms and peak MB. */
#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>

extern char **environ;

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

int main(int count, char **words) {
  for (int at = 2; at < count; at++) if (!strcmp(words[at], ";")) words[at] = NULL;
  posix_spawn_file_actions_t quiet;
  posix_spawn_file_actions_init(&quiet);
  posix_spawn_file_actions_addopen(&quiet, 1, "/dev/null", O_WRONLY, 0);
  for (int round = atoi(words[1]); round > 0; round--) {
    for (int at = 2; at < count; at++) {
      pid_t child;
      int status;
      struct rusage usage;
      double start = now();
      if (posix_spawn(&child, words[at], &quiet, NULL, words + at, environ) || wait4(child, &status, 0, &usage) < 0 || status) return 1;
      printf("%f %f\n", now() - start, usage.ru_maxrss / 1024.0);
      while (words[at]) at++;
    }
  }
}
