/* A Modbus server whose protocol is all libmodbus's.
 *
 *   libmodbus_server tcp PORT SIZE         on loopback, as any unit
 *   libmodbus_server rtu DEVICE SIZE UNIT
 *
 * Each table has SIZE addresses. Lines on standard input, each answered with one line:
 *
 *   h|i|c|d ADDRESS VALUE...   sets holding or input registers, coils or discrete inputs
 *   f                          lists the function codes received so far
 */
#include <errno.h>
#include <modbus/modbus.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/select.h>
#include <unistd.h>

static modbus_mapping_t *tables;
static int received[256];

static void obey(char *line) {
    char *next = line + 1, *end;
    long address = strtol(next, &next, 10);
    for (long value; value = strtol(next, &end, 10), end != next; next = end, address++) {
        if (address >= tables->nb_registers) break;
        if (*line == 'h') tables->tab_registers[address] = value;
        if (*line == 'i') tables->tab_input_registers[address] = value;
        if (*line == 'c') tables->tab_bits[address] = value;
        if (*line == 'd') tables->tab_input_bits[address] = value;
    }
    for (int function = 0; *line == 'f' && function < 256; function++)
        if (received[function]) printf("%d ", function);
    puts("");
}

static int serve(modbus_t *server, int descriptor) {
    uint8_t request[MODBUS_MAX_ADU_LENGTH];
    modbus_set_socket(server, descriptor);
    int length = modbus_receive(server, request);
    if (length > 0) {
        received[request[modbus_get_header_length(server)]]++;
        modbus_reply(server, request, length, tables);
    }
    return length;
}

int main(int count, char **arguments) {
    if (count < 4) return 2;
    int tcp = strcmp(arguments[1], "tcp") == 0, size = atoi(arguments[3]), door;
    modbus_t *server;
    signal(SIGPIPE, SIG_IGN);
    setvbuf(stdout, NULL, _IOLBF, 0);
    tables = modbus_mapping_new(size, size, size, size);
    if (tcp) {
        server = modbus_new_tcp("127.0.0.1", atoi(arguments[2]));
        door = modbus_tcp_listen(server, 128);
    } else {
        server = modbus_new_rtu(arguments[2], 19200, 'N', 8, 1);
        modbus_set_slave(server, atoi(arguments[4]));
        door = modbus_connect(server) == -1 ? -1 : modbus_get_socket(server);
    }
    if (door == -1) return fprintf(stderr, "%s\n", modbus_strerror(errno)), 1;
    puts("ready");

    char *line = NULL;
    size_t room = 0;
    int highest = door;
    fd_set watched, ready;
    FD_ZERO(&watched);
    FD_SET(STDIN_FILENO, &watched);
    FD_SET(door, &watched);
    for (;;) {
        ready = watched;
        if (select(highest + 1, &ready, NULL, NULL, NULL) == -1) continue;
        for (int descriptor = 0; descriptor <= highest; descriptor++) {
            if (!FD_ISSET(descriptor, &ready)) continue;
            if (descriptor == STDIN_FILENO) {
                if (getline(&line, &room, stdin) == -1) return 0;
                obey(line);
            } else if (tcp && descriptor == door) {
                int client = modbus_tcp_accept(server, &door);
                if (client == -1) continue;
                FD_SET(client, &watched);
                if (client > highest) highest = client;
            } else if (serve(server, descriptor) == -1 && tcp) {
                close(descriptor);
                FD_CLR(descriptor, &watched);
            }
        }
    }
}
