/* Preloaded in place of the kernel's GPIO and SPI drivers, so that the real gpiod, lgpio and
 * spidev run on any Linux. Every call still enters the kernel once, on a harmless descriptor.
 * With EDGES_WAIT set, DRDY is a timer that the reader must sleep on; otherwise it is always ready.
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <linux/gpio.h>
#include <linux/spi/spidev.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/select.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>
#include <unistd.h>

#define PERIOD_NS 125000

uint64_t last_edge_ns, system_calls;
static int edge_fd = -1, edges_wait;

static int open_any(const char *path, int flags, mode_t mode) {
    if (!strncmp(path, "/dev/spidev", 11) || !strncmp(path, "/dev/gpiochip", 13))
        path = "/dev/null";
    return syscall(SYS_openat, AT_FDCWD, path, flags, mode);
}

#define OPEN(name)                                \
    int name(const char *path, int flags, ...) {  \
        va_list more;                             \
        va_start(more, flags);                    \
        mode_t mode = va_arg(more, mode_t);       \
        va_end(more);                             \
        return open_any(path, flags, mode);       \
    }
OPEN(open)
OPEN(open64)

/* gpiod asks sysfs whether its device, here /dev/null, is a GPIO chip. */
char *realpath(const char *path, char *resolved) {
    if (!strcmp(path, "/sys/dev/char/1:3/subsystem"))
        return resolved ? strcpy(resolved, "/sys/bus/gpio") : strdup("/sys/bus/gpio");
    char *found = canonicalize_file_name(path);
    if (!found || !resolved)
        return found;
    strcpy(resolved, found);
    free(found);
    return resolved;
}

static void request_line(struct gpio_v2_line_request *request) {
    if (!(request->config.flags & GPIO_V2_LINE_FLAG_EDGE_FALLING)) {
        request->fd = open_any("/dev/null", O_RDWR, 0);
    } else if ((edges_wait = getenv("EDGES_WAIT") != NULL)) {
        request->fd = edge_fd = timerfd_create(CLOCK_MONOTONIC, 0);
        timerfd_settime(edge_fd, 0, &(struct itimerspec){{0, PERIOD_NS}, {0, PERIOD_NS}}, NULL);
    } else {
        request->fd = edge_fd = open_any("/dev/zero", O_RDONLY, 0);
    }
}

int ioctl(int fd, unsigned long request, ...) {
    static uint8_t spi_mode;
    va_list more;
    va_start(more, request);
    void *data = va_arg(more, void *);
    va_end(more);
    int result = syscall(SYS_ioctl, fd, request, data);
    if (_IOC_TYPE(request) != SPI_IOC_MAGIC && _IOC_TYPE(request) != 0xB4)
        return result;
    system_calls++;
    switch ((uint32_t)request) {
    case SPI_IOC_MESSAGE(1): {
        struct spi_ioc_transfer *transfer = data;
        uint8_t *reply = (uint8_t *)(uintptr_t)transfer->rx_buf;
        memset(reply, 0xC0, transfer->len);
        return transfer->len;
    }
    case SPI_IOC_WR_MODE:
        spi_mode = *(uint8_t *)data;
        break;
    case SPI_IOC_RD_MODE:
        *(uint8_t *)data = spi_mode;
        break;
    case GPIO_GET_CHIPINFO_IOCTL:
        *(struct gpiochip_info *)data = (struct gpiochip_info){"gpiochip0", "stand-in", 54};
        break;
    case GPIO_V2_GET_LINE_IOCTL:
        request_line(data);
        break;
    }
    return 0;
}

int select(int count, fd_set *reads, fd_set *writes, fd_set *faults, struct timeval *wait) {
    struct timespec left = {wait ? wait->tv_sec : 0, wait ? wait->tv_usec * 1000 : 0};
    system_calls++;
    return pselect(count, reads, writes, faults, wait ? &left : NULL, NULL);
}

/* One edge a read, however late: both versions then do the same work. */
ssize_t read(int fd, void *data, size_t size) {
    static uint32_t seqno;
    uint64_t expirations;
    if (fd != edge_fd)
        return syscall(SYS_read, fd, data, size);
    system_calls++;
    if (syscall(SYS_read, fd, &expirations, sizeof expirations) < 0)
        return -1;
    last_edge_ns += PERIOD_NS;
    *(struct gpio_v2_line_event *)data = (struct gpio_v2_line_event){
        .timestamp_ns = last_edge_ns, .id = GPIO_V2_LINE_EVENT_FALLING_EDGE, .line_seqno = ++seqno};
    return sizeof(struct gpio_v2_line_event);
}
