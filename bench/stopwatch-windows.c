/* stopwatch ROUNDS LINE...  runs the command lines in turn, and prints each run's ms. */
#include <stdio.h>
#include <windows.h>

int wmain(int count, wchar_t **words) {
  LARGE_INTEGER rate, start, end;
  QueryPerformanceFrequency(&rate);
  for (int round = _wtoi(words[1]); round > 0; round--) {
    for (int at = 2; at < count; at++) {
      STARTUPINFOW startup = {sizeof startup};
      PROCESS_INFORMATION started;
      DWORD status;
      QueryPerformanceCounter(&start);
      if (!CreateProcessW(NULL, words[at], NULL, NULL, TRUE, 0, NULL, NULL, &startup, &started)) return 1;
      WaitForSingleObject(started.hProcess, INFINITE);
      QueryPerformanceCounter(&end);
      if (!GetExitCodeProcess(started.hProcess, &status) || status) return 1;
      CloseHandle(started.hProcess);
      CloseHandle(started.hThread);
      printf("%f\n", (end.QuadPart - start.QuadPart) * 1e3 / rate.QuadPart);
    }
  }
  return 0;
}
