/* The listening socket. */
#define _POSIX_C_SOURCE 200809L
#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "tocsin_state.h"

static bool fail(int error)
{
	errno = error;
	return false;
}

bool tocsin_detach(int socket)
{
	return fcntl(socket, F_SETFD, FD_CLOEXEC) == 0 && fcntl(socket, F_SETFL, O_NONBLOCK) == 0;
}

/* Whether a socket file was left by a stack that died. Any other file is left alone. */
static bool is_stale(const struct sockaddr_un *address)
{
	struct stat file;

	if (lstat(address->sun_path, &file) != 0 || !S_ISSOCK(file.st_mode))
		return false;

	const int probe = socket(AF_UNIX, SOCK_STREAM, 0);
	const bool stale = tocsin_detach(probe) && connect(probe, (const struct sockaddr *)address, sizeof *address) != 0 && errno == ECONNREFUSED;

	close(probe);
	return stale;
}

static bool bind_unix(struct tocsin_enb *enb, const char *path)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };

	if (path[0] == '\0' || strlen(path) >= sizeof address.sun_path)
		return fail(EINVAL);
	strcpy(address.sun_path, path);
	if (is_stale(&address))
		unlink(path);
	enb->listener = socket(AF_UNIX, SOCK_STREAM, 0);
	if (enb->listener < 0 || bind(enb->listener, (const struct sockaddr *)&address, sizeof address) != 0)
		return false;
	enb->socket_path = strdup(path);
	return enb->socket_path != NULL && chmod(path, 0660) == 0; /* nobody can connect before listen */
}

static bool is_port(const char *digits)
{
	char *end;
	const unsigned long port = strtoul(digits, &end, 10);

	return *end == '\0' && port >= 1 && port <= 65535;
}

static bool bind_tcp(struct tocsin_enb *enb, const char *ip_port)
{
	const struct addrinfo numeric = { .ai_flags = AI_NUMERICHOST | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM };
	const char *colon = strrchr(ip_port, ':');
	const bool bracketed = colon != NULL && ip_port[0] == '[' && colon[-1] == ']';
	const int on = 1;
	struct addrinfo *address;
	char ip[64] = "";

	if (colon == NULL || colon - ip_port >= (ptrdiff_t)sizeof ip || !is_port(colon + 1))
		return fail(EINVAL);
	memcpy(ip, ip_port + bracketed, (size_t)(colon - ip_port - 2 * bracketed));
	if (getaddrinfo(ip, colon + 1, &numeric, &address) != 0)
		return fail(EINVAL);
	enb->listener = socket(address->ai_family, SOCK_STREAM, 0);

	const bool bound = enb->listener >= 0 && setsockopt(enb->listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
		bind(enb->listener, address->ai_addr, address->ai_addrlen) == 0;
	const int error = errno;

	freeaddrinfo(address);
	return bound || fail(error);
}

bool tocsin_listen(struct tocsin_enb *enb, const char *address)
{
	const bool bound = strncmp(address, "unix:", 5) == 0 ? bind_unix(enb, address + 5) :
		strncmp(address, "tcp:", 4) == 0 ? bind_tcp(enb, address + 4) : fail(EINVAL);

	return bound && tocsin_detach(enb->listener) && listen(enb->listener, 4) == 0;
}
