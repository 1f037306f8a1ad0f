/* Starts the command line in the variable LINE exactly as it is, waits, and prints the whole exit code.
   With the argument "detached", the program gets no standard handles, as from Explorer. */
#include <stdio.h>
#include <windows.h>

int wmain(int argc, wchar_t **argv) {
  STARTUPINFOW startup = {sizeof startup, .dwFlags = argc > 1 ? STARTF_USESTDHANDLES : 0};
  PROCESS_INFORMATION started;
  DWORD status;
  if (!CreateProcessW(NULL, _wgetenv(L"LINE"), NULL, NULL, argc == 1, 0, NULL, NULL, &startup, &started)) return 1;
  WaitForSingleObject(started.hProcess, INFINITE);
  GetExitCodeProcess(started.hProcess, &status);
  printf("%lu\n", status);
  return 0;
}
