/* Stands in for python.exe under Wine. It answers py's probe as Python 3.12, and otherwise reports how it was started. */
#include <stdio.h>
#include <stdlib.h>
#include <windows.h>

/* Prints a part of a JSON string. */
static void say(const wchar_t *text) {
  for (; text && *text; text++) printf(*text < 32 || *text > 126 || *text == '\\' || *text == '"' ? "\\u%04x" : "%c", *text);
}

static volatile LONG interrupts;

static BOOL WINAPI count(DWORD event) {
  InterlockedIncrement(&interrupts);
  return TRUE;
}

static void touch_once_in_job(const wchar_t *path) {
  BOOL held = FALSE;
  for (int tries = 0; tries < 3000 && IsProcessInJob(GetCurrentProcess(), NULL, &held) && !held; tries++) Sleep(10);
  if (held) fclose(_wfopen(path, L"w"));
}

static void answer_probe(const wchar_t *self) {
  printf("<pylaunch>{\"executable\": \"");
  say(self);
  printf("\", \"standardLibrary\": \"");
  say(_wgetenv(L"STUB_LIBRARY"));
  printf("\", \"version\": \"3.12.1\", \"implementation\": \"cpython\", \"architecture\": \"x86_64\", \"freeThreaded\": false,"
         "\"bytecode\": \"cpython-312-cb0d\", \"platform\": {\"interpreter\": \"cp\", \"major\": 3, \"minor\": 12,"
         "\"abis\": [\"cp312\"], \"base\": \"win_amd64\"}, \"markers\": {\"os_name\": \"nt\", \"sys_platform\": \"win32\","
         "\"python_version\": \"3.12\", \"python_full_version\": \"3.12.1\", \"platform_python_implementation\": \"CPython\"}}</pylaunch>");
}

int wmain(int argc, wchar_t **argv) {
  static wchar_t self[4096];
  static char input[65536];
  GetModuleFileNameW(NULL, self, 4096);
  for (int at = 1; at < argc; at++) if (!wcscmp(argv[at], L"-")) fread(input, 1, sizeof input - 1, stdin);
  if (wcsstr(argv[argc - 1], L"<pylaunch>") || strstr(input, "<pylaunch>")) return answer_probe(self), 0;
  printf("[\"");
  say(self);
  int status = 0;
  for (int at = 1; at < argc; at++) {
    printf("\", \"");
    say(argv[at]);
    if (!wcsncmp(argv[at], L"exit=", 5)) status = (int)wcstoul(argv[at] + 5, NULL, 10);
    if (!wcsncmp(argv[at], L"get=", 4)) say(_wgetenv(argv[at] + 4));
    if (!wcscmp(argv[at], L"-")) printf("%d", (int)strlen(input));
    if (!wcscmp(argv[at], L"line=")) say(GetCommandLineW());
    if (!wcscmp(argv[at], L"codepage=")) printf("%u", GetConsoleOutputCP());
    if (!wcsncmp(argv[at], L"held=", 5)) touch_once_in_job(argv[at] + 5);
    if (!wcsncmp(argv[at], L"linger", 6)) Sleep(60000);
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
