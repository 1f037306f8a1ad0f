/* The Windows calls of py.exe and pyw.exe, in the manner of syscalls.c. All are the wide ones, so that no name passes
   through a code page. */
#include <fcntl.h>
#include <io.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <wchar.h>
#include <windows.h>

#define LONGEST 32768
#define SHARE_ALL (FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE)

typedef void (*take_text)(const char *text, size_t length, void *context);

/* Room for the text arguments of one call, and for its answer. */
static wchar_t first[LONGEST], second[2 * LONGEST], answer[LONGEST];

static wchar_t *widen(wchar_t *to, const char *text, size_t length) {
  to[MultiByteToWideChar(CP_UTF8, 0, text, (int)length, to, LONGEST - 16)] = 0;
  return to;
}

static void give(const wchar_t *text, take_text each, void *context) {
  static char bytes[3 * LONGEST];
  int size = WideCharToMultiByte(CP_UTF8, 0, text, -1, bytes, sizeof bytes, NULL, NULL);
  each(bytes, size > 0 ? size - 1 : 0, context);
}

/* A long path needs a prefix: \\?\C:\folder, or \\?\UNC\server\share. */
static wchar_t *widen_path(const char *path, size_t length) {
  wchar_t *plain = widen(first + 8, path, length);
  if (wcslen(plain) < MAX_PATH - 16 || plain[2] == '?') return plain;
  return plain[0] == '\\' ? wmemcpy(plain - 6, L"\\\\?\\UNC", 7) : wmemcpy(plain - 4, L"\\\\?\\", 4);
}

/* Files. The fields are those of statOnWindows in node-host.ts, since the front checks what the engine recorded. */

static double fields[6];

static double milliseconds(LARGE_INTEGER time) { return (double)((time.QuadPart - 116444736000000000) / 10000); }

double py_stat(const char *path, size_t length, bool follow) {
  wchar_t *name = widen_path(path, length);
  DWORD itself = FILE_FLAG_BACKUP_SEMANTICS | FILE_FLAG_OPEN_REPARSE_POINT;
  HANDLE file = CreateFileW(name, FILE_READ_ATTRIBUTES, SHARE_ALL, NULL, OPEN_EXISTING, follow ? FILE_FLAG_BACKUP_SEMANTICS : itself, NULL);
  /* An alias of the Microsoft Store can be started, but not followed. */
  if (file == INVALID_HANDLE_VALUE && GetLastError() == ERROR_CANT_ACCESS_FILE)
    file = CreateFileW(name, FILE_READ_ATTRIBUTES, SHARE_ALL, NULL, OPEN_EXISTING, itself, NULL);
  if (file == INVALID_HANDLE_VALUE) return -1;
  BY_HANDLE_FILE_INFORMATION about = {0};
  FILE_BASIC_INFO times = {0};
  bool on_disk = GetFileInformationByHandle(file, &about) && GetFileInformationByHandleEx(file, FileBasicInfo, &times, sizeof times);
  CloseHandle(file);
  bool folder = about.dwFileAttributes & FILE_ATTRIBUTE_DIRECTORY;
  fields[1] = folder ? 0 : (double)((uint64_t)about.nFileSizeHigh << 32 | about.nFileSizeLow);
  fields[2] = about.dwVolumeSerialNumber;
  fields[3] = (double)(((uint64_t)about.nFileIndexHigh << 32 | about.nFileIndexLow) % 9007199254740881);
  fields[4] = milliseconds(times.LastWriteTime);
  fields[5] = milliseconds(times.ChangeTime);
  return !on_disk ? 0 : folder ? 0040777 : 0100777;
}

double py_stat_field(double index) { return fields[(int)index]; }

void py_list(const char *folder, size_t length, const char *prefix, size_t prefix_length, take_text each, void *context) {
  wchar_t *pattern = widen_path(folder, length), *start = widen(second, prefix, prefix_length);
  if (wcslen(pattern) + wcslen(start) > LONGEST - 16) return;
  wcscat(wcscat(wcscat(pattern, L"\\"), start), L"*");
  WIN32_FIND_DATAW entry;
  HANDLE search = FindFirstFileExW(pattern, FindExInfoBasic, &entry, FindExSearchNameMatch, NULL, 0);
  if (search == INVALID_HANDLE_VALUE) return;
  do {
    /* A pattern matches short 8.3 names too. */
    wchar_t *name = entry.cFileName;
    if (!_wcsnicmp(name, start, wcslen(start)) && wcscmp(name, L".") && wcscmp(name, L"..")) give(name, each, context);
  } while (FindNextFileW(search, &entry));
  FindClose(search);
}

double py_open(const char *path, size_t length) {
  HANDLE file = CreateFileW(widen_path(path, length), GENERIC_READ, SHARE_ALL, NULL, OPEN_EXISTING, 0, NULL);
  return file == INVALID_HANDLE_VALUE ? -1 : _open_osfhandle((intptr_t)file, _O_RDONLY);
}

/* Variables, and the registry. */

void py_variable(const char *name, size_t length, take_text each, void *context) {
  DWORD size = GetEnvironmentVariableW(widen(first, name, length), answer, LONGEST);
  if (size > 0 && size < LONGEST) give(answer, each, context);
}

void py_set_variable(const char *name, size_t name_length, const char *value, size_t length, bool remove) {
  wchar_t *wide = calloc(length + 1, sizeof *wide);
  MultiByteToWideChar(CP_UTF8, 0, value, (int)length, wide, (int)length);
  SetEnvironmentVariableW(widen(first, name, name_length), remove ? NULL : wide);
  free(wide);
}

/* A key is written as HKEY_CURRENT_USER\path or HKEY_LOCAL_MACHINE\path. The last one stays open for the next call. */
static HKEY open_key(const char *key, size_t length) {
  static wchar_t name[LONGEST];
  static HKEY opened;
  if (!wcscmp(widen(first, key, length), name)) return opened;
  if (opened) RegCloseKey(opened);
  HKEY root = wcsncmp(wcscpy(name, first), L"HKEY_CURRENT_USER", 17) ? HKEY_LOCAL_MACHINE : HKEY_CURRENT_USER;
  if (RegOpenKeyExW(root, wcschr(name, '\\') + 1, 0, KEY_READ, &opened)) opened = NULL;
  return opened;
}

void py_subkeys(const char *key, size_t length, take_text each, void *context) {
  HKEY opened = open_key(key, length);
  for (DWORD at = 0, size = 256; opened && !RegEnumKeyExW(opened, at, answer, &size, NULL, NULL, NULL, NULL); at++, size = 256)
    give(answer, each, context);
}

void py_registry_value(const char *key, size_t length, const char *name, size_t name_length, take_text each, void *context) {
  HKEY opened = open_key(key, length);
  DWORD size = sizeof answer;
  if (opened && !RegGetValueW(opened, NULL, widen(second, name, name_length), RRF_RT_REG_SZ, NULL, answer, &size)) give(answer, each, context);
}

/* This process. */

static STARTUPINFOW inherited;
static UINT code_page;

/* pyw.exe is py.exe with another subsystem in its header. */
bool py_is_windowed(void) {
  IMAGE_DOS_HEADER *image = (IMAGE_DOS_HEADER *)GetModuleHandleW(NULL);
  return ((IMAGE_NT_HEADERS *)((char *)image + image->e_lfanew))->OptionalHeader.Subsystem == IMAGE_SUBSYSTEM_WINDOWS_GUI;
}

/* A function of a library that most launches do not need, and that would slow them all if it were linked. */
#define FROM(library, name) ((__typeof__(&name))(void *)GetProcAddress(LoadLibraryExW(library, NULL, LOAD_LIBRARY_SEARCH_SYSTEM32), #name))

/* RtlGenRandom, which scriptc's runtime calls to name a temporary folder. */
BOOLEAN NTAPI SystemFunction036(void *bytes, ULONG length) { return FROM(L"advapi32.dll", SystemFunction036)(bytes, length); }

/* Before scriptc's start-up switches the console to UTF-8. The next program must find the console as it was. */
__attribute__((constructor)) static void note_inheritance(void) {
  code_page = GetConsoleOutputCP();
  GetStartupInfoW(&inherited);
  inherited.dwFlags |= STARTF_USESTDHANDLES;
  inherited.hStdInput = GetStdHandle(STD_INPUT_HANDLE);
  inherited.hStdOutput = GetStdHandle(STD_OUTPUT_HANDLE);
  inherited.hStdError = GetStdHandle(STD_ERROR_HANDLE);
}

static void restore_console(void) {
  fflush(NULL);
  if (code_page && code_page != CP_UTF8) SetConsoleOutputCP(code_page);
  code_page = 0;
}

/* The working folder, our own file, and the command line. */
void py_process(take_text each, void *context) {
  give(GetCurrentDirectoryW(LONGEST, answer) ? answer : L"", each, context);
  give(GetModuleFileNameW(NULL, answer, LONGEST) ? answer : L"", each, context);
  give(GetCommandLineW(), each, context);
}

/* The mode of a standard stream's console, or -1 if it has none. */
static long console_mode(int file) {
  DWORD mode;
  return GetConsoleMode(GetStdHandle(STD_INPUT_HANDLE - file), &mode) ? (long)mode : -1;
}

/* For scriptc's isTTY. The C runtime's own also says yes to NUL, and to a stream that is missing. */
int isatty(int file) { return console_mode(file) >= 0; }

bool py_shows_colour(void) { return isatty(2) && console_mode(2) & ENABLE_VIRTUAL_TERMINAL_PROCESSING; }

/* Whether errors have nowhere to go, as when Explorer starts pyw.exe. */
bool py_is_unheard(void) { return py_is_windowed() && GetFileType(inherited.hStdError) == FILE_TYPE_UNKNOWN; }

void py_message_box(const char *text, size_t length) {
  FROM(L"user32.dll", MessageBoxW)(NULL, widen(first, text, length), L"py", MB_ICONERROR);
}

void py_exit(double status) {
  restore_console();
  ExitProcess((DWORD)status);
}

/* Other processes. */

static HANDLE child, child_output, error_log;
static DWORD start_error;

/* The child gets these events too. If we ended first, the job would kill it before it could answer them. */
static BOOL WINAPI leave_to_child(DWORD event) {
  if (child && event != CTRL_C_EVENT && event != CTRL_BREAK_EVENT) Sleep(INFINITE);
  return child != NULL;
}

static HANDLE passed_on(HANDLE handle, bool inherit) {
  SetHandleInformation(handle, HANDLE_FLAG_INHERIT, inherit);
  return handle;
}

/* The C runtime's own table of descriptors would override the standard handles, so it is dropped when one changes. */
static void drop_descriptors(STARTUPINFOW *startup) {
  startup->cbReserved2 = 0;
  startup->lpReserved2 = NULL;
}

static wchar_t start_folder[LONGEST];
static int start_input;

/* The next program's folder, unless empty, and its input, unless -1. */
void py_begin(const char *folder, size_t length, double input) {
  widen(start_folder, folder, length);
  start_input = (int)input;
}

/* Starts a program in a job that ends with us; its own children may outlive it. From rest_start, unless that is -1, our
   command line is added to its own. To capture is to give it no input, a pipe for output, and a log for errors
   that would go unheard. */
bool py_start(const char *program, size_t length, const char *line, size_t line_length, double rest_start, bool capture) {
  widen(second, line, line_length);
  if (rest_start >= 0) wcscat(wcscat(second, L" "), GetCommandLineW() + (int)rest_start);
  STARTUPINFOW startup = inherited;
  if (start_input >= 0) startup.hStdInput = (HANDLE)_get_osfhandle(start_input);
  if (start_input >= 0 || capture) drop_descriptors(&startup);
  passed_on(startup.hStdInput, !capture);
  passed_on(startup.hStdOutput, !capture);
  if (capture) {
    CreatePipe(&child_output, &startup.hStdOutput, NULL, 0);
    passed_on(startup.hStdOutput, true);
    startup.hStdInput = passed_on(CreateFileW(L"NUL", GENERIC_READ, SHARE_ALL, NULL, OPEN_EXISTING, 0, NULL), true);
    if (py_is_unheard() && GetTempPathW(MAX_PATH, first) && GetTempFileNameW(first, L"pyw", 0, answer))
      startup.hStdError = error_log = CreateFileW(answer, GENERIC_READ | GENERIC_WRITE, SHARE_ALL, NULL, OPEN_EXISTING, FILE_FLAG_DELETE_ON_CLOSE, NULL);
  } else {
    restore_console();
  }
  passed_on(startup.hStdError, true);

  PROCESS_INFORMATION started;
  DWORD flags = CREATE_SUSPENDED | (py_is_windowed() ? CREATE_NO_WINDOW : 0);
  bool ok = CreateProcessW(widen(first, program, length), second, NULL, NULL, TRUE, flags, NULL, *start_folder ? start_folder : NULL, &startup, &started);
  start_error = GetLastError();
  if (error_log) passed_on(error_log, false);
  if (capture) CloseHandle(startup.hStdInput), CloseHandle(startup.hStdOutput);
  if (!ok) return false;

  JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits = {0};
  limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE | JOB_OBJECT_LIMIT_SILENT_BREAKAWAY_OK;
  HANDLE job = CreateJobObjectW(NULL, NULL);
  SetInformationJobObject(job, JobObjectExtendedLimitInformation, &limits, sizeof limits);
  AssignProcessToJobObject(job, started.hProcess);
  child = started.hProcess;
  SetConsoleCtrlHandler(leave_to_child, TRUE);
  ResumeThread(started.hThread);
  CloseHandle(started.hThread);
  return true;
}

/* The end of that log. */
void py_error_log(take_text each, void *context) {
  char text[2000];
  DWORD length, size = GetFileSize(error_log, NULL);
  SetFilePointer(error_log, size > sizeof text ? size - sizeof text : 0, NULL, FILE_BEGIN);
  if (ReadFile(error_log, text, sizeof text, &length, NULL)) each(text, length, context);
}

void py_last_error(take_text each, void *context) {
  if (FormatMessageW(FORMAT_MESSAGE_FROM_SYSTEM | FORMAT_MESSAGE_IGNORE_INSERTS, NULL, start_error, 0, answer, 1000, NULL)) give(answer, each, context);
}

/* Hands over the child's output if it was captured, and returns its exit code. */
double py_wait(take_text each, void *context) {
  if (child_output) {
    char *output = NULL;
    size_t length = 0;
    for (DWORD got; (output = realloc(output, length + 65536)) && ReadFile(child_output, output + length, 65536, &got, NULL);) length += got;
    each(output, length, context);
    free(output);
    CloseHandle(child_output);
    child_output = NULL;
  } else if (py_is_windowed()) {
    /* Explorer shows a busy cursor until the program that it started has taken a message. */
    MSG message;
    if (FROM(L"user32.dll", PostMessageW)(NULL, WM_NULL, 0, 0)) FROM(L"user32.dll", GetMessageW)(&message, NULL, 0, 0);
  }
  DWORD status = 1;
  WaitForSingleObject(child, INFINITE);
  GetExitCodeProcess(child, &status);
  CloseHandle(child);
  child = NULL;
  return status;
}
