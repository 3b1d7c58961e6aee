/* The library's thread, which serves the agent and watches the stack's clock. */
#define _POSIX_C_SOURCE 200809L
#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "tocsin_state.h"

enum {
	/* The thread looks for news by itself, as waking it would cost a subframe a system call. */
	POLL_MS = 4,
	IDLE_POLL_MS = 100,
	STALL_MS = 1000,
	SILENCE_MS = 5000, /* the protocol's watchdog */
	SHORTEST_LEAD = 10,
	LONGEST_LEAD = (TM_PLANS - 2) * PERIOD - 1 < 1000 ? (TM_PLANS - 2) * PERIOD - 1 : 1000
};

struct agent {
	int socket; /* -1 for none */
	uint32_t heard_ms;
	bool knows; /* that there is news */
	size_t filled;
	uint8_t frame[TM_FRAME];
};

/* Where a cell's clock stood, and since when. */
struct watch {
	subframe_t subframe;
	uint32_t since_ms;
};

static uint32_t now_ms(void)
{
	struct timespec t;

	clock_gettime(CLOCK_MONOTONIC, &t);
	return (uint32_t)t.tv_sec * 1000 + (uint32_t)(t.tv_nsec / 1000000);
}

static void hang_up(struct tocsin_enb *enb, struct agent *agent)
{
	close(agent->socket);
	agent->socket = -1;
	pthread_mutex_lock(&enb->lock);
	tm_end_session(&enb->modem);
	pthread_mutex_unlock(&enb->lock);
}

static void admit(struct tocsin_enb *enb, struct agent *agent)
{
	const int on = 1;

	*agent = (struct agent){ .socket = accept(enb->listener, NULL, NULL), .heard_ms = now_ms() };
	if (agent->socket < 0)
		poll(NULL, 0, IDLE_POLL_MS); /* with no descriptor free, the listener stays ready */
	else if (!tocsin_detach(agent->socket))
		hang_up(enb, agent);
	else
		setsockopt(agent->socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on); /* a Unix socket refuses */
}

/* The agent reads each answer before it writes again, so a full socket means that it is broken. */
static bool tell(const struct agent *agent, const uint8_t *octets, size_t length)
{
	return send(agent->socket, octets, length, MSG_NOSIGNAL) == (ssize_t)length;
}

/* Returns false if the connection is over. */
static bool transfer(struct tocsin_enb *enb, struct agent *agent)
{
	const ssize_t n = recv(agent->socket, agent->frame + agent->filled, TM_FRAME - agent->filled, 0);

	if (n <= 0)
		return n < 0 && (errno == EAGAIN || errno == EINTR);
	agent->filled += (size_t)n;
	if (agent->filled < TM_FRAME)
		return true;
	agent->filled = 0;
	agent->heard_ms = now_ms();

	/* In two steps, so that a subframe waits for one CRC at most. */
	pthread_mutex_lock(&enb->lock);
	tm_take(&enb->modem, agent->frame, agent->heard_ms);
	pthread_mutex_unlock(&enb->lock);
	pthread_mutex_lock(&enb->lock);
	tm_load(&enb->modem, agent->frame);
	agent->knows = tm_pending(&enb->modem);
	pthread_mutex_unlock(&enb->lock);
	return tell(agent, agent->frame, TM_FRAME);
}

/* Returns false if the connection is over. One that is silent would keep the next agent out. */
static bool call_attention(struct agent *agent, bool news)
{
	const bool knew = agent->knows;

	agent->knows = news;
	return now_ms() - agent->heard_ms <= SILENCE_MS && (knew || !news || tell(agent, &(uint8_t){ TM_ATTENTION }, 1));
}

static void watch_clocks(struct tocsin_enb *enb, struct watch watches[], uint32_t now)
{
	for (uint8_t id = 0; id < enb->cell_count; id++) {
		struct cell *c = &enb->cells[id];

		if (c->now != watches[id].subframe) {
			watches[id] = (struct watch){ c->now, now };
		} else if (c->ticking && now - watches[id].since_ms > STALL_MS) {
			c->ticking = false;
			tm_lte_radio(&enb->modem, id, false);
		}
	}
}

static void *serve(void *library)
{
	struct tocsin_enb *enb = library;
	struct agent agent = { .socket = -1 };
	struct watch watches[TM_LTE_CELLS] = { { 0, 0 } };

	for (bool stopping = false; !stopping;) {
		const bool connected = agent.socket >= 0;
		struct pollfd waited = { connected ? agent.socket : enb->listener, POLLIN, 0 };

		if (poll(&waited, 1, connected ? POLL_MS : IDLE_POLL_MS) > 0) {
			if (!connected)
				admit(enb, &agent);
			else if (!transfer(enb, &agent))
				hang_up(enb, &agent);
		}

		const uint32_t now = now_ms();

		pthread_mutex_lock(&enb->lock);
		watch_clocks(enb, watches, now);
		tm_watchdog(&enb->modem, now);
		stopping = enb->stopping;

		const bool news = tm_pending(&enb->modem);

		pthread_mutex_unlock(&enb->lock);
		if (agent.socket >= 0 && (stopping || !call_attention(&agent, news)))
			hang_up(enb, &agent);
	}
	return NULL;
}

/* These two return 0 or an error number, as the pthread calls do. */

static int make_lock(pthread_mutex_t *lock)
{
	pthread_mutexattr_t attributes;
	int error = pthread_mutexattr_init(&attributes);

	if (error != 0)
		return error;
	pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
	error = pthread_mutex_init(lock, &attributes);
	pthread_mutexattr_destroy(&attributes);
	return error == ENOTSUP ? pthread_mutex_init(lock, NULL) : error;
}

/* The thread takes none of the stack's signals. */
static int start_thread(struct tocsin_enb *enb)
{
	sigset_t all, before;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);

	const int error = pthread_create(&enb->thread, NULL, serve, enb);

	pthread_sigmask(SIG_SETMASK, &before, NULL);
	return error;
}

static void release(struct tocsin_enb *enb)
{
	if (enb->socket_path != NULL)
		unlink(enb->socket_path);
	if (enb->listener >= 0)
		close(enb->listener);
	free(enb->socket_path);
	free(enb);
}

struct tocsin_enb *tocsin_enb_start(const char *address, unsigned cells, unsigned lead_ms)
{
	if (address == NULL || cells < 1 || cells > TM_LTE_CELLS || lead_ms < SHORTEST_LEAD || lead_ms > LONGEST_LEAD) {
		errno = EINVAL;
		return NULL;
	}

	struct tocsin_enb *enb = calloc(1, sizeof *enb);

	if (enb == NULL)
		return NULL;
	enb->cell_count = cells;
	enb->lead = lead_ms;
	enb->listener = -1;
	tm_init(&enb->modem, &(struct tm_config){ .firmware = "tocsin_enb", .lte_cells = (uint8_t)cells, .capabilities = TM_TDD });
	tm_offer_version_2(&enb->modem);

	int error = tocsin_listen(enb, address) ? make_lock(&enb->lock) : errno;

	if (error == 0 && (error = start_thread(enb)) != 0)
		pthread_mutex_destroy(&enb->lock);
	if (error == 0)
		return enb;
	release(enb);
	errno = error;
	return NULL;
}

void tocsin_enb_stop(struct tocsin_enb *enb)
{
	if (enb == NULL)
		return;
	pthread_mutex_lock(&enb->lock);
	enb->stopping = true;
	pthread_mutex_unlock(&enb->lock);
	pthread_join(enb->thread, NULL);
	pthread_mutex_destroy(&enb->lock);
	release(enb);
}
