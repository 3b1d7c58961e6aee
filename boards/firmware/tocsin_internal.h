/* What the .c files share. Firmware does not include this. */
#ifndef TOCSIN_INTERNAL_H
#define TOCSIN_INTERNAL_H

#include <string.h>

#include "tocsin_modem.h"

enum tm_type {
	TM_HELLO = 0x01, TM_WELCOME = 0x81, TM_REJECT = 0x82,

	TM_GSM_CELL = 0x10, TM_GSM_PAGE = 0x11, TM_GSM_CANCEL = 0x12,
	TM_PRIMARY = 0x13, TM_PRIMARY_STOP = 0x14,
	TM_GSM_STATE = 0x90, TM_GSM_TICK = 0x91, TM_PAGE_DONE = 0x92,
	TM_LOAD = 0x93, TM_PRIMARY_SENT = 0x94,

	TM_LTE_CELL = 0x20, TM_SI = 0x21, TM_PLAN = 0x22,
	TM_LTE_OPEN = 0x23, TM_SI_PERIOD = 0x24, TM_SI_WINDOW = 0x25,
	TM_LTE_STATE = 0xa0, TM_LTE_TICK = 0xa1, TM_PLAN_DONE = 0xa2,
	TM_LTE_SETTINGS = 0xa3, TM_UNREADABLE = 0xa4,

	TM_UMTS_CELL = 0x30, TM_UMTS_BLOCKS = 0x31, TM_UMTS_ETWS = 0x32, TM_UMTS_ETWS_STOP = 0x33,
	TM_UMTS_STATE = 0xb0, TM_UMTS_TICK = 0xb1, TM_BLOCKS_DONE = 0xb2, TM_UMTS_ETWS_SENT = 0xb3
};

enum tm_result { TM_SENT, TM_CANCELLED, TM_LATE, TM_NO_ROOM, TM_FAILED, TM_PARTLY };

static inline uint16_t tm_get16(const uint8_t *p)
{
	return (uint16_t)((uint16_t)p[0] << 8 | p[1]);
}

static inline uint32_t tm_get32(const uint8_t *p)
{
	return (uint32_t)tm_get16(p) << 16 | tm_get16(p + 2);
}

static inline void tm_put16(uint8_t *p, uint32_t v)
{
	p[0] = (uint8_t)(v >> 8);
	p[1] = (uint8_t)v;
}

static inline void tm_put32(uint8_t *p, uint32_t v)
{
	tm_put16(p, v >> 16);
	tm_put16(p + 2, v);
}

void tm_send(struct tm_modem *, enum tm_type, const uint8_t *body, size_t length);
void tm_send_tick(struct tm_modem *, enum tm_type, uint8_t cell, uint32_t frame);

/* Each tells the host, and returns the cell's new phase. */
enum tm_phase tm_open(struct tm_modem *, enum tm_type state, uint8_t cell, bool agrees, bool works);
enum tm_phase tm_follow_radio(struct tm_modem *, enum tm_type state, uint8_t cell, enum tm_phase, bool works);

/* Each returns false for a message that is invalid or out of turn. */
bool tm_gsm_handle(struct tm_modem *, uint8_t type, const uint8_t *body, size_t length);
bool tm_lte_handle(struct tm_modem *, uint8_t type, const uint8_t *body, size_t length);
bool tm_umts_handle(struct tm_modem *, uint8_t type, const uint8_t *body, size_t length);

#endif
