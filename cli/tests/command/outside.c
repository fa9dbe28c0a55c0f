/* An outside simulator that sends each input straight back. When that is 7 it fails as its argument
 * says. UNIT may add a field to its output. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#ifndef UNIT
#define UNIT ""
#endif

static void answer(const char *text) {
    if (write(0, text, strlen(text)) < 0) exit(9);
}

int main(int count, char **words) {
    const char *fault = count > 1 ? words[1] : "";
    char request[256], state[256];
    long long time;
    int value;

    setbuf(stdout, NULL);
    if (!fgets(request, sizeof request, stdin)) return 9;
    answer("{\"type\":\"ready\",\"protocol\":1,\"next_time\":null,"
           "\"inputs\":[{\"name\":\"in\",\"type\":\"integer\"}],"
           "\"outputs\":[{\"name\":\"out\"," UNIT "\"type\":\"integer\"}]}\n");
    /* It ends with its input, and not at `finish`. */
    while (fgets(request, sizeof request, stdin)) {
        puts("only printed");
        if (sscanf(request, "{\"type\":\"input\",\"time\":%lld,\"values\":[[\"in\",%d", &time, &value) < 2) continue;
        if (value == 7 && !strcmp(fault, "exit")) return fputs("no route\n", stderr), 3;
        if (value == 7 && !strcmp(fault, "hang")) fputs("!\n", stderr), sleep(60);
        sprintf(state, "{\"type\":\"state\",\"next_time\":null,\"time\":%lld,\"values\":[[\"out\",%d]]}\n", time, value);
        answer(state);
    }
    return 0;
}
