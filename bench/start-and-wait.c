/* The least that a launcher can do on Windows: start-and-wait PROGRAM starts it, waits, and ends as it did. */
#include <windows.h>

int wmain(int count, wchar_t **words) {
  STARTUPINFOW startup = {sizeof startup};
  PROCESS_INFORMATION started;
  DWORD status;
  if (!CreateProcessW(words[1], NULL, NULL, NULL, TRUE, 0, NULL, NULL, &startup, &started)) return 1;
  WaitForSingleObject(started.hProcess, INFINITE);
  GetExitCodeProcess(started.hProcess, &status);
  return (int)status;
}
