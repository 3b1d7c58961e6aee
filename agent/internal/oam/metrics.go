package oam

import (
	"bufio"
	"fmt"
	"maps"
	"net/http"
	"os"
	"runtime"
	"slices"
	"syscall"
	"time"

	"github.com/tocsin/tocsin/internal/report"
)

// serveMetrics takes every label from the configuration or a fixed list, and
// none from a peer, so the number of series is bounded.
func (s *Server) serveMetrics(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
	out := bufio.NewWriter(impatient(w))
	e, status := &exposition{w: out}, s.snapshot()

	e.family("build_info", "The release, in the label.")
	e.count(1, labels{"version", status.Version})
	e.site(status.Site)
	e.family("start_time_seconds", "When the agent started, since 1970.")
	e.count(uint64(max(0, status.Started.Unix())), nil)
	e.family("ready", "Whether a warning could get from the core network to the air.")
	e.flag(status.Ready, nil)

	e.alarms(s.Alarms.List().Standing)
	e.links(status.Links)
	if r := status.Relay; r != nil {
		e.family("relay_up", "Whether a relay holds the inline links, so that calls outlive the agent.")
		e.flag(r.Separate, labels{"version", r.Version})
	}
	e.cells(status.Cells)
	e.requests(status.Radios, status.Requests)
	e.radios(status.Radios)
	e.store(status.Store)
	e.family("certificate_expiry_timestamp_seconds", "When a certificate expires, since 1970.")
	for _, c := range status.Certificates {
		e.count(uint64(max(0, c.Expires.Unix())), labels{"key", c.Key})
	}

	e.family("trail_healthy", "Whether the audit trail is reaching the disk.")
	e.flag(s.Trail.Failure() == nil, nil)
	e.family("history_healthy", "Whether the history is reaching the disk.")
	e.flag(s.History.Failure() == nil, nil)
	e.family("log_dropped_lines_total", "Log lines dropped for their rate or a blocked output.")
	e.count(s.Log.Dropped(), nil)
	e.process()

	if out.Flush() != nil {
		panic(http.ErrAbortHandler) // so that a part does not pass for the whole
	}
}

func (e *exposition) site(site report.Site) {
	l := labels{"site", site.Name}
	for _, name := range slices.Sorted(maps.Keys(site.Labels)) {
		l = l.with(name, site.Labels[name])
	}
	e.family("site_info", "The site's name and labels.")
	e.count(1, l)
}

func (e *exposition) alarms(standing []report.Alarm) {
	counts := map[report.AlarmKind]uint64{}
	for _, a := range standing {
		counts[a.Kind]++
	}
	e.family("alarms", "Standing alarms.")
	for _, c := range report.AlarmClasses {
		e.count(counts[c.Kind], labels{"kind", string(c.Kind), "severity", string(c.Severity)})
	}
}

func (e *exposition) links(links []report.Link) {
	each := func(name, help string, write func(*report.Link, labels)) {
		e.family(name, help)
		for i, link := range links {
			write(&links[i], labels{"technology", string(link.Technology), "link", link.Name})
		}
	}
	each("link_up", "Whether the CBC or the MME is connected.",
		func(link *report.Link, l labels) { e.flag(link.Up, l) })
	each("link_connects_total", "Times that the link came up.",
		func(link *report.Link, l labels) { e.count(link.Connects, l) })
	each("link_malformed_total", "Messages answered with a protocol error.",
		func(link *report.Link, l labels) { e.count(link.Malformed, l) })
	each("link_tolerated_total", "Messages accepted although they bend a rule.",
		func(link *report.Link, l labels) { e.count(link.Tolerated, l) })
}

func (e *exposition) cells(cells []report.Cell) {
	e.family("cell_up", "Whether the radio can transmit in the cell.")
	for _, cell := range cells {
		e.flag(cell.Up, labels{"technology", string(cell.Technology), "cell", cell.Name})
	}

	each := func(name, help string, write func(*report.Channel, labels)) {
		e.family(name, help)
		for _, cell := range cells {
			for i, c := range cell.Channels {
				write(&cell.Channels[i], labels{"technology", string(cell.Technology), "cell", cell.Name, "channel", c.Name})
			}
		}
	}
	each("channel_messages", "Messages that are being broadcast.",
		func(c *report.Channel, l labels) { e.count(uint64(c.Messages), l) })
	each("channel_load_ratio", "Share of the airtime that is asked for; above 1, periods cannot be kept.",
		func(c *report.Channel, l labels) { e.value(c.Load, l) })
	each("channel_background_load_ratio", "Share of the airtime that background messages ask for.",
		func(c *report.Channel, l labels) { e.value(c.BackgroundLoad, l) })
	each("broadcasts_total", "Whole messages that the radio has confirmed as sent.",
		func(c *report.Channel, l labels) { e.count(c.Broadcasts, l) })
	each("missed_slots_total", "Slots that passed unplanned, or whose contents the radio lost.",
		func(c *report.Channel, l labels) { e.count(c.MissedSlots, l) })
}

// requests has series of 0 for writes and kills before the first comes, or an
// alert on their increase would miss the first failure.
func (e *exposition) requests(radios []report.Radio, counted []report.Requests) {
	for _, radio := range radios {
		for _, procedure := range []string{"write", "replace", "kill"} {
			for _, result := range []report.Result{report.OK, report.Partial, report.Failed, report.Duplicate} {
				zero := report.Requests{Technology: radio.Technology, Procedure: procedure, Result: result}
				cannotBe := radio.Technology == report.LTE && procedure == "replace"
				if !cannotBe && !slices.ContainsFunc(counted, func(r report.Requests) bool { r.Count = 0; return r == zero }) {
					counted = append(counted, zero)
				}
			}
		}
	}
	e.family("requests_total", "Requests from the core network; a copy from another MME has the result duplicate.")
	for _, r := range counted {
		e.count(r.Count, labels{"technology", string(r.Technology), "procedure", r.Procedure, "result", string(r.Result)})
	}
}

func (e *exposition) radios(radios []report.Radio) {
	each := func(write func(*report.Radio, labels)) {
		for i, radio := range radios {
			write(&radios[i], labels{"technology", string(radio.Technology), "driver", radio.Driver})
		}
	}
	e.family("radio_resets_total", "Times that the radio was reset, rebooted or lost.")
	each(func(r *report.Radio, l labels) { e.count(r.Resets, l) })
	e.family("radio_bad_frames_total", "Transfers from the radio that arrived damaged.")
	each(func(r *report.Radio, l labels) { e.count(r.BadFrames, l) })
	e.family("radio_retransmissions_total", "Transfers to the radio that were sent again.")
	each(func(r *report.Radio, l labels) { e.count(r.Retransmissions, l) })
	e.family("radio_rejections_total", "Commands that the radio refused.")
	each(func(r *report.Radio, l labels) { e.count(r.Rejections, l) })
	e.familyOf("histogram", "request_to_scheduler_seconds", "Time from a write's arrival until it is scheduled.")
	each(func(r *report.Radio, l labels) { e.histogram(&r.ToScheduler, l) })
	e.familyOf("histogram", "request_to_air_seconds", "Time from a write's arrival until the radio confirms the first of it.")
	each(func(r *report.Radio, l labels) { e.histogram(&r.ToAir, l) })
}

func (e *exposition) store(s report.Store) {
	e.family("store_healthy", "Whether requests are reaching the disk.")
	e.flag(s.Healthy, nil)
	e.family("store_records", "Records in the store.")
	e.count(uint64(s.Records), nil)
	e.family("store_size_bytes", "Size of the store's file.")
	e.count(uint64(s.Size), nil)
	e.family("store_written_bytes_total", "Octets written to the store.")
	e.count(s.BytesWritten, nil)
	e.family("store_syncs_total", "Times that the store was synced.")
	e.count(s.Syncs, nil)
	e.family("store_errors_total", "Writes and syncs of the store that failed.")
	e.count(s.Errors, nil)
}

// process leaves out Go's memory statistics, since reading them stops the world.
func (e *exposition) process() {
	e.family("goroutines", "Goroutines that exist.")
	e.count(uint64(runtime.NumGoroutine()), nil)

	var usage syscall.Rusage
	if syscall.Getrusage(syscall.RUSAGE_SELF, &usage) == nil {
		e.family("cpu_seconds_total", "Processor time used.")
		e.value(time.Duration(usage.Utime.Nano()+usage.Stime.Nano()).Seconds(), nil)
	}

	var size, resident uint64
	statm, _ := os.ReadFile("/proc/self/statm") // without it, the scan fails
	if _, err := fmt.Sscan(string(statm), &size, &resident); err == nil {
		e.family("resident_memory_bytes", "Resident memory.")
		e.count(resident*uint64(os.Getpagesize()), nil)
	}
}
