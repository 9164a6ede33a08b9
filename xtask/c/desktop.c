/* Holds Wine's desktop open. Otherwise each program starts one of its own, which takes
 * time, and which inherits the program's standard error and outlives it. */
#include <stdio.h>
#include <windows.h>

int main(void) {
    if (!GetDesktopWindow()) return 1;
    puts("ready");
    fflush(stdout);
    Sleep(INFINITE);
    return 0;
}
