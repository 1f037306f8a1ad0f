/* Stands in for python.exe under Wine. It answers py's probe as Python 3.12, and otherwise reports how it was started. */
#include <stdio.h>
#include <stdlib.h>
#include <windows.h>

static void say(const wchar_t *text, int as_json) {
  char bytes[8192];
  WideCharToMultiByte(CP_UTF8, 0, text, -1, bytes, sizeof bytes, NULL, NULL);
  for (char *at = bytes; *at; at++) {
    if (as_json && (*at == '\\' || *at == '"')) putchar('\\');
    putchar(*at);
  }
}

static volatile LONG interrupts;

static BOOL WINAPI count(DWORD event) {
  InterlockedIncrement(&interrupts);
  return TRUE;
}

int wmain(int argc, wchar_t **argv) {
  wchar_t self[4096];
  GetModuleFileNameW(NULL, self, 4096);
  if (wcsstr(argv[argc - 1], L"<pylaunch>")) {
    printf("<pylaunch>{\"executable\": \"");
    say(self, 1);
    printf("\", \"version\": \"3.12.1\", \"implementation\": \"cpython\", \"architecture\": \"x86_64\", \"freeThreaded\": false,"
           "\"bytecode\": \"cpython-312-cb0d\", \"platform\": {\"interpreter\": \"cp\", \"major\": 3, \"minor\": 12,"
           "\"abis\": [\"cp312\"], \"base\": \"win_amd64\"}, \"markers\": {\"os_name\": \"nt\", \"sys_platform\": \"win32\","
           "\"python_version\": \"3.12\", \"python_full_version\": \"3.12.1\", \"platform_python_implementation\": \"CPython\"}}</pylaunch>");
    return 0;
  }
  printf("[\"");
  say(self, 1);
  int status = 0;
  for (int at = 1; at < argc; at++) {
    printf("\", \"");
    say(argv[at], 1);
    if (!wcsncmp(argv[at], L"exit=", 5)) status = _wtoi(argv[at] + 5);
    if (!wcsncmp(argv[at], L"get=", 4) && _wgetenv(argv[at] + 4)) say(_wgetenv(argv[at] + 4), 1);
    if (!wcscmp(argv[at], L"linger")) Sleep(20000);
    if (!wcscmp(argv[at], L"interrupt")) {
      SetConsoleCtrlHandler(count, TRUE);
      GenerateConsoleCtrlEvent(CTRL_C_EVENT, 0);
      Sleep(1500);
      printf("%ld", interrupts);
    }
  }
  printf("\"]\n");
  return status;
}
