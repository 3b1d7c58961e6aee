package scenario

import (
	"fmt"
	"strings"
	"syscall"
	"time"

	"github.com/tocsin/tocsin/agent/internal/disk/disktest"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/report"
)

// sharedCommands are those of every technology. Cells are numbered from 1.
func (p *player) sharedCommands() map[string]func(*args) {
	var cursor uint64
	return map[string]func(*args){
		"down":    func(a *args) { p.radio.cells[a.parse(a.next())-1].down() },
		"up":      func(a *args) { p.radio.cells[a.parse(a.next())-1].up() },
		"deaf":    func(a *args) { p.radio.deaf = a.next() == "on" }, // the radio loses all that it sends
		"stall":   p.stall,
		"wait":    func(a *args) { p.advance(a.duration(a.next())) },
		"restart": p.restart,
		"disk":    p.breakDisk,
		"silence": p.silence,
		"log":     p.showLog,
		"show":    func(*args) { p.show() },
		"alarms": func(a *args) { // [about=TEXT]
			about := a.text("about", "")
			for _, alarm := range p.alarms.List().Standing {
				if strings.Contains(alarm.Object, about) {
					p.printf("%s, %s: %s", alarm.Kind, alarm.Object, alarm.Text)
				}
			}
		},
		"events": func(a *args) { // [quietly]
			page := p.trail.After(cursor, 1000)
			if cursor = page.Next; a.flag("quietly") {
				return
			}
			for _, e := range page.Events {
				words := []string{string(e.Kind), e.Peer, e.Procedure, e.Message, e.Cell, e.Channel, string(e.Result), e.Detail}
				if e.Kind == report.Ended {
					words = append(words, fmt.Sprint("after ", e.Count))
				}
				p.printf("%s", strings.Join(strings.Fields(strings.Join(words, " ")), " "))
			}
		},
	}
}

// stall DURATION [COMMAND], which runs before the radio does again
func (p *player) stall(a *args) {
	p.radio.stall(a.duration(a.next()), func() {
		if len(a.words) > 0 {
			p.commands[a.next()](a)
		}
	})
}

// edit reads [edit=OLD>NEW], and replaces that text in the settings.
func (p *player) edit(a *args) {
	if old, next, ok := strings.Cut(a.text("edit", ""), ">"); ok {
		p.yaml = strings.ReplaceAll(p.yaml, old, next)
		p.settings = settings(p.T, p.yaml)
	}
}

// silence ID
func (p *player) silence(a *args) {
	id := cbs.MessageID(a.parse(a.next()))
	ended, saved := p.nodes()[0].Silence("the test", func(ref cbs.Reference) bool { return ref.ID == id })
	p.store.Wait(saved)
	p.printf("silenced %v", ended)
}

// showLog prints the log's warnings since it was last shown, but for the alarms.
func (p *player) showLog(*args) {
	for _, e := range p.log.AllEntries() {
		if e.Data["alarm"] == nil {
			delete(e.Data, "technology")
			p.printf("%s %v", e.Message, strings.TrimPrefix(fmt.Sprint(e.Data), "map"))
		}
	}
	p.log.Reset()
}

// restart [crash [torn]] [outage=D] [reboot | reboot-without-clock] [radio=KIND] [dead] [edit=OLD>NEW]
func (p *player) restart(a *args) {
	if a.flag("crash") {
		p.crash()
	}
	if a.flag("torn") {
		files := p.disk.Files()
		files["broadcasts"] = files["broadcasts"][:len(files["broadcasts"])-1]
		p.disk = disktest.New(files)
	}
	p.stop()
	time.Sleep(a.duration(a.text("outage", "0s")))
	if trusted := a.flag("reboot"); trusted || a.flag("reboot-without-clock") {
		p.boot.Store(&boot{time.Now(), trusted})
	}
	p.edit(a)
	p.driver, p.dead = config.Radio(a.text("radio", string(p.driver))), a.flag("dead")
	before := p.out
	p.start()
	if p.out = before; p.lost != nil {
		p.printf("starts empty: %v", p.lost)
	}
	p.started()
}

// disk full | read-only | hung | mended
func (p *player) breakDisk(a *args) {
	folder, mended := p.disk, make(chan struct{})
	p.Cleanup(func() { close(mended) })
	switch fault := a.next(); fault {
	case "mended":
		folder.SetFault(nil)
	default:
		folder.SetFault(func(op disktest.Op, _ string) error {
			switch {
			case fault == "hung":
				<-mended
			case fault == "read-only" && op != disktest.Read:
				return syscall.EROFS
			case op == disktest.Write:
				return syscall.ENOSPC
			}
			return nil
		})
	}
}

// show prints what the OAM system would see of the broadcasts.
func (p *player) show() {
	status := p.status()
	var lines []string
	for _, b := range status.Broadcasts {
		line := fmt.Sprintf("%s %s: sent %d", b.Cell, b.Channel, b.Completed)
		if len(status.Broadcasts) < 10 {
			line = short(cbs.Reference{ID: cbs.MessageID(b.ID), Serial: cbs.SerialNumber(b.Serial)}) + " in " + line
			if b.AchievedPeriod > 0 {
				line += fmt.Sprintf(", every %.1f s for %.1f s asked", b.AchievedPeriod, b.Period)
			}
		}
		if b.Remaining > 0 {
			line += fmt.Sprintf(", %.0f s left", b.Remaining)
		}
		lines = append(lines, line)
	}
	p.printRuns(lines)
	for _, c := range status.Cells {
		if missed := c.Channels[0].MissedSlots; missed > 0 {
			p.printf("%s missed %d slots", c.Name, missed)
		}
	}
}

// ask waits for a reply, and says so if that took time.
func ask[T any](p *player, reply func() T) (answer T, delay string) {
	asked := p.now()
	if answer = await(p.world, reply); p.now() > asked {
		delay = fmt.Sprintf(" (after %v)", (p.now() - asked).Round(10*time.Millisecond))
	}
	return answer, delay
}

// pattern is n octets that differ from message to message.
func pattern(ref cbs.Reference, n int) []byte {
	octets := make([]byte, n)
	for i := range octets {
		octets[i] = byte((i + int(ref.ID) + int(ref.Serial)) % 251)
	}
	return octets
}

var warningTypes = map[string]cbs.WarningType{"earthquake": cbs.Earthquake, "tsunami": cbs.Tsunami}

// primary reads [type=NAME] [security].
func (a *args) primary(ref cbs.Reference) cbs.Primary {
	p := cbs.Primary{Reference: ref, Type: warningTypes[a.text("type", "earthquake")] | cbs.UserAlert | cbs.Popup}
	if a.flag("security") {
		p.Security = (*cbs.SecurityInfo)(pattern(ref, len(cbs.SecurityInfo{})))
	}
	return p
}
