# Builds libtocsin_enb.a in OUT. Set CC and AR to build it for another machine.
OUT    ?= ../../bin/enb
CFLAGS ?= -O2 -g

# The firmware reference, sized for 8 LTE cells and the longest lead.
SIZES   := -DTM_GSM_CELLS=0 -DTM_LTE_CELLS=8 -DTM_PLANS=15 -DTM_BACKLOG=4096
SOURCES := $(wildcard *.c) $(notdir $(filter-out %_gsm.c,$(wildcard ../firmware/*.c)))
vpath %.c ../firmware

$(OUT)/libtocsin_enb.a: $(SOURCES:%.c=$(OUT)/%.o)
	$(AR) rcs $@ $^

$(OUT)/%.o: %.c $(wildcard *.h ../firmware/*.h)
	@mkdir -p $(OUT)
	$(CC) -std=c99 -Wall -Wextra -fPIC -pthread -I../firmware $(SIZES) $(CFLAGS) -c -o $@ $<
