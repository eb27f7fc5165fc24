/* Preloaded into a browser, this gives pseudo-terminals what they lack of a real serial port:
 *
 * - control signals, without which Firefox does not list a port;
 * - an exclusive mode that ends when the port is closed. With UART_SHARED set, there is no exclusive mode.
 *
 * Each opening and each change of a signal is appended to the file that UART_LOG names, as a line such as
 * "/dev/pts/3 RTS low".
 */
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define PSEUDO_TERMINAL_MAJOR 136
#define MAX_DESCRIPTORS 65536

static char is_exclusive[MAX_DESCRIPTORS];

/* Returns the pseudo-terminal's number, or -1 for any other file. */
static int terminal_number(int fd) {
    struct stat status;
    int is_terminal = fstat(fd, &status) == 0 && S_ISCHR(status.st_mode) && major(status.st_rdev) == PSEUDO_TERMINAL_MAJOR;
    return is_terminal ? (int)minor(status.st_rdev) : -1;
}

static void record(int terminal, const char *what, const char *state) {
    FILE *log = fopen(getenv("UART_LOG"), "a");
    if (!log) abort();
    fprintf(log, "/dev/pts/%d %s %s\n", terminal, what, state);
    fclose(log);
}

int ioctl(int fd, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    int *signals = va_arg(arguments, int *);
    va_end(arguments);

    int is_signal_request = request == TIOCMGET || request == TIOCMSET || request == TIOCMBIS || request == TIOCMBIC;
    int terminal = is_signal_request || request == TIOCEXCL ? terminal_number(fd) : -1;
    if (terminal < 0) return syscall(SYS_ioctl, fd, request, signals);

    static int levels[MAX_DESCRIPTORS];
    if (fd >= MAX_DESCRIPTORS) abort();
    if (request == TIOCEXCL) {
        /* Browsers ask for this once at each opening. */
        record(terminal, "port", "opened");
        levels[fd] = TIOCM_RTS | TIOCM_DTR;
        is_exclusive[fd] = !getenv("UART_SHARED");
        return is_exclusive[fd] ? syscall(SYS_ioctl, fd, request, signals) : 0;
    }
    int before = levels[fd];
    if (request == TIOCMGET) *signals = before;
    if (request == TIOCMSET) levels[fd] = *signals;
    if (request == TIOCMBIS) levels[fd] |= *signals;
    if (request == TIOCMBIC) levels[fd] &= ~*signals;
    if ((before ^ levels[fd]) & TIOCM_RTS) record(terminal, "RTS", levels[fd] & TIOCM_RTS ? "high" : "low");
    if ((before ^ levels[fd]) & TIOCM_DTR) record(terminal, "DTR", levels[fd] & TIOCM_DTR ? "high" : "low");
    return 0;
}

int close(int fd) {
    if (fd >= 0 && fd < MAX_DESCRIPTORS && is_exclusive[fd]) {
        is_exclusive[fd] = 0;
        syscall(SYS_ioctl, fd, TIOCNXCL, 0);
    }
    return syscall(SYS_close, fd);
}
