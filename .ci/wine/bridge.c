/* Lets a program under Wine run a tool of Linux's as if it were installed there. A copy of this named
 * gcc.exe runs MinGW's gcc, and one named openssl.exe the ordinary openssl. Paths must be relative, or
 * on drive Z. */

#include <stdio.h>
#include <string.h>
#include <windows.h>

#define SCRIPT \
    "cd \"$1\" && tool=$(command -v \"x86_64-w64-mingw32-$2\" || echo \"$2\") && shift 2 && " \
    "exec \"$tool\" \"$@\" >\"$0.out\" 2>\"$0.err\""

static char *for_unix(const WCHAR *word) {
    int size = WideCharToMultiByte(CP_UTF8, 0, word, -1, NULL, 0, NULL, NULL);
    char *text = malloc(size), *drive;
    WideCharToMultiByte(CP_UTF8, 0, word, -1, text, size, NULL, NULL);
    if ((drive = strstr(text, "Z:\\"))) memmove(drive, drive + 2, strlen(drive) - 1);
    for (char *c = text; *c; c++) *c = *c == '\\' ? '/' : *c;
    return text;
}

/* A Unix program cannot write to a pipe of Wine's. */
static void pass_on(const char *stem, const char *ending, FILE *stream) {
    char path[MAX_PATH];
    snprintf(path, sizeof path, "Z:%s%s", stem, ending);
    FILE *file = fopen(path, "r");
    if (!file) return;
    for (int c; (c = getc(file)) != EOF;) putc(c, stream);
    fclose(file);
    remove(path);
}

int wmain(int count, WCHAR **words) {
    int(WINAPI * spawn)(char **, int) =
        (void *)GetProcAddress(GetModuleHandleA("ntdll"), "__wine_unix_spawnvp");
    WCHAR folder[4096], program[4096];
    char stem[64];
    GetCurrentDirectoryW(4096, folder);
    GetModuleFileNameW(NULL, program, 4096);
    *wcsrchr(program, L'.') = 0;
    snprintf(stem, sizeof stem, "/tmp/wine-bridge-%lu-%lu", GetCurrentProcessId(), GetTickCount());

    char *start[] = {"/bin/sh", "-c", SCRIPT, stem, for_unix(folder), for_unix(wcsrchr(program, L'\\') + 1)};
    char **line = memcpy(calloc(6 + count, sizeof(char *)), start, sizeof start);
    for (int i = 1; i < count; i++) line[5 + i] = for_unix(words[i]);
    int status = spawn(line, TRUE);
    pass_on(stem, ".out", stdout);
    pass_on(stem, ".err", stderr);
    return status;
}
