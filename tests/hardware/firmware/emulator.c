// emulator MCU ELF FD: runs a sketch in simavr at 16 MHz, no faster than real time, with its first
// UART on the descriptor FD. It ends when standard input does.
//
// The sketch reports through the register GPIOR0, and each control step prints a line: whether a
// torque was driven, the microseconds from reading to torque and since the last step, and the most
// stack so far [bytes]. A byte on standard input goes to GPIOR1, where the sketch finds its faults.
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

enum { MHZ = 16, BYTE_CYCLES = MHZ * 1000000 / 11520, GPIOR0 = 0x3e, GPIOR1 = 0x4a };
enum { SENSED = 1, IDLE, DRIVEN, UNTOUCHED = 0xa5 };

static int line, uart_full;
static avr_cycle_count_t sensed_at, period;
static unsigned variables_end;

static void on_byte(avr_irq_t *irq, uint32_t value, void *unused) {
    uint8_t byte = value;
    if (write(line, &byte, 1) < 0) return;  // nobody listens
}

static void on_flow(avr_irq_t *irq, uint32_t value, void *full) { uart_full = full != NULL; }

static void on_mark(avr_t *avr, avr_io_addr_t address, uint8_t mark, void *unused) {
    if (mark == SENSED) {
        period = avr->cycle - sensed_at;
        sensed_at = avr->cycle;
    } else {
        long busy = avr->cycle - sensed_at;
        unsigned reached = variables_end;
        while (avr->data[reached] == UNTOUCHED) reached++;
        unsigned stack = avr->ramend + 1 - reached;
        printf("%d %ld %ld %u\n", mark == DRIVEN, busy / MHZ, (long)period / MHZ, stack);
        fflush(stdout);
    }
}

static double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec / 1e9;
}

static avr_irq_t *uart(avr_t *avr, int irq) {
    return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), irq);
}

static void stay_quiet(avr_t *avr, const int level, const char *format, va_list values) {}

int main(int count, char **words) {
    static elf_firmware_t firmware;
    avr_global_logger_set(stay_quiet);
    if (count != 4 || elf_read_firmware(words[2], &firmware)) return 2;
    avr_t *avr = avr_make_mcu_by_name(words[1]);
    avr_init(avr);
    firmware.frequency = MHZ * 1000000;
    avr_load_firmware(avr, &firmware);
    variables_end = avr->ioend + 1 + firmware.datasize + firmware.bsssize;
    memset(avr->data + variables_end, UNTOUCHED, avr->ramend + 1 - variables_end);

    line = atoi(words[3]);
    fcntl(line, F_SETFL, O_NONBLOCK);
    fcntl(STDIN_FILENO, F_SETFL, O_NONBLOCK);
    uint32_t no_flags = 0;  // no echo to the console, and no sleeping while the port is polled
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
    avr_irq_register_notify(uart(avr, UART_IRQ_OUTPUT), on_byte, NULL);
    avr_irq_register_notify(uart(avr, UART_IRQ_OUT_XON), on_flow, NULL);
    avr_irq_register_notify(uart(avr, UART_IRQ_OUT_XOFF), on_flow, &uart_full);
    avr_register_io_write(avr, GPIOR0, on_mark, NULL);

    double began = seconds();
    for (long slice = 1;; slice++) {
        for (avr_cycle_count_t end = avr->cycle + BYTE_CYCLES; avr->cycle < end;) {
            if (avr_run(avr) == cpu_Crashed) return 1;
        }
        uint8_t byte;
        if (!uart_full && read(line, &byte, 1) == 1) avr_raise_irq(uart(avr, UART_IRQ_INPUT), byte);
        if (slice % 32) continue;
        if (read(STDIN_FILENO, &avr->data[GPIOR1], 1) == 0) return 0;
        double ahead = (double)slice * BYTE_CYCLES / (MHZ * 1e6) - (seconds() - began);
        if (ahead > 0) usleep(ahead * 1e6);
    }
}
