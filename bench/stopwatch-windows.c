/* stopwatch ROUNDS LINE...  runs the command lines in turn, and prints each run's ms. */
#include <stdio.h>
#include <windows.h>

static int fail(const wchar_t *line, const char *how, DWORD code) {
  fprintf(stderr, "%ls %s %#lx\n", line, how, code);
  return 1;
}

int wmain(int count, wchar_t **words) {
  LARGE_INTEGER rate, start, end;
  QueryPerformanceFrequency(&rate);
  for (int round = _wtoi(words[1]); round > 0; round--) {
    for (int at = 2; at < count; at++) {
      STARTUPINFOW startup = {sizeof startup};
      PROCESS_INFORMATION started;
      DWORD status;
      QueryPerformanceCounter(&start);
      if (!CreateProcessW(NULL, words[at], NULL, NULL, TRUE, 0, NULL, NULL, &startup, &started))
        return fail(words[at], "did not start: error", GetLastError());
      WaitForSingleObject(started.hProcess, INFINITE);
      QueryPerformanceCounter(&end);
      if (!GetExitCodeProcess(started.hProcess, &status) || status) return fail(words[at], "ended with", status);
      CloseHandle(started.hProcess);
      CloseHandle(started.hThread);
      printf("%f\n", (end.QuadPart - start.QuadPart) * 1e3 / rate.QuadPart);
    }
  }
  return 0;
}
