// A stack in C++ that starts the library well and badly, with no agent. Its argument is an empty folder.
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <cassert>
#include <cerrno>
#include <cstdio>
#include <initializer_list>

#include "tocsin_enb.h"

static int error_of(const char *address, unsigned cells = 1, unsigned lead_ms = 40)
{
	tocsin_enb *enb = tocsin_enb_start(address, cells, lead_ms);
	const int error = enb == nullptr ? errno : 0;

	tocsin_enb_stop(enb);
	return error;
}

static void has_nothing_to_send(tocsin_enb *enb, unsigned cell)
{
	const uint8_t paging[] = { 0x40, 0x01, 0xa1, 0x23, 0x45, 0x67, 0x80 };

	assert(!tocsin_enb_cell(enb, cell, 1, 217, paging, sizeof paging, nullptr, 0));
	for (unsigned tti : { 0u, 5u, 4u, 10239u, 5120u, 9u, ~0u }) {
		const auto sf = tocsin_enb_subframe(enb, cell, tti);
		const auto merged = tocsin_enb_merge(enb, cell, tti, paging, sizeof paging);

		assert(sf.sib1.length + sf.si.length + sf.paging.length == 0);
		assert(merged.octets == paging && merged.length == sizeof paging);
		for (auto part : { TOCSIN_ENB_SIB1, TOCSIN_ENB_SI, TOCSIN_ENB_PAGING })
			tocsin_enb_sent(enb, cell, tti, part);
	}
}

int main(int, char **argv)
{
	struct stat file;

	assert(chdir(argv[1]) == 0);
	for (const char *address : { "", "socket", "unix:", "tcp:", "tcp::1", "tcp:[]:1", "tcp:127.0.0.1", "tcp:127.0.0.1:0", "tcp:127.0.0.1:70000", "tcp:localhost:1" })
		assert(error_of(address) == EINVAL);
	assert(error_of(nullptr) == EINVAL && error_of("unix:s", 0) == EINVAL && error_of("unix:s", 9) == EINVAL);
	assert(error_of("unix:s", 1, 9) == EINVAL && error_of("unix:s", 1, 1001) == EINVAL && error_of("unix:s", 8, 1000) == 0);
	assert(error_of("unix:no/folder") == ENOENT);

	// It replaces the socket of a stack that died, but neither a live one nor any other file.
	const sockaddr_un stale = { AF_UNIX, "s" };
	const int dead = socket(AF_UNIX, SOCK_STREAM, 0);

	assert(bind(dead, reinterpret_cast<const sockaddr *>(&stale), sizeof stale) == 0 && close(dead) == 0);
	assert(fclose(fopen("file", "w")) == 0 && error_of("unix:file") == EADDRINUSE && stat("file", &file) == 0);

	tocsin_enb *enb = tocsin_enb_start("unix:s", 2, 40);

	assert(enb != nullptr && error_of("unix:s") == EADDRINUSE);
	assert(stat("s", &file) == 0 && (file.st_mode & 0777) == 0660);

	has_nothing_to_send(nullptr, 0);
	has_nothing_to_send(enb, 1);
	has_nothing_to_send(enb, 2);
	tocsin_enb_stop(enb);
	assert(stat("s", &file) != 0);
}
