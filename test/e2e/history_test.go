package e2e

import (
	"context"
	"crypto/sha256"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/s1ap"
)

func (b *site) records(ref cbs.Reference) []report.Record {
	return get[report.History](b, fmt.Sprint("/api/v1/history?id=", ref.ID)).Records
}

func (b *site) historyCommand(flags ...string) string {
	b.Helper()
	out, err := exec.Command(b.agent.Command[0], append([]string{"history", "--config", b.agent.ConfigPath()}, flags...)...).CombinedOutput()
	if err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	return string(out)
}

func TestHistorySurvivesSIGKILL(t *testing.T) {
	t.Parallel()
	const words, count = "=Leave the coast now", 5
	bearers := map[report.Technology]handset.Bearer{report.GSM: handset.BasicCBCH, report.LTE: handset.SIB12}
	b := newSite(t, 50)
	b.options.Config += "site: pier-7"
	b.start()
	b.warn(flood)

	alert := cbs.Reference{ID: 4370, Serial: 0x3000}
	dcs, pages, err := text.Encode(words, text.Options{})
	b.must(err)
	gsm, lte := gsmWrite(alert, 4, count), lteWrite(alert, 5)
	gsm.CBS.DCS, gsm.CBS.Pages, lte.DCS, lte.Contents, lte.Broadcasts = dcs, pages, &dcs, text.CBData(pages), count
	b.do(gsm)
	b.write(b.enb, lte)
	b.awaitAir(flood)
	rigtest.Eventually(t, "both ends to reach the file", func() bool {
		file, _ := os.ReadFile(filepath.Join(b.agent.StateDir(), "history"))
		return strings.Count(string(file), "finished") == 2
	})
	b.do(gsmKill(alert)) // its reply says that the store has both ends too, so neither resumes
	b.agent.Kill()
	b.start()

	ended := b.records(alert)
	for _, r := range ended {
		c := r.Cells[0]
		if r.Text != words || r.SHA256 != fmt.Sprintf("%x", sha256.Sum256(lte.Contents)) || !strings.HasPrefix(r.Requester, "127.0.0.1:") || r.Area != "all cells" ||
			r.Requested != count || r.Running || c.Completed != count || c.AtLeast || c.Reason != "finished" || !c.FirstAired.Before(*c.LastAired) || c.AchievedPeriod == 0 {
			t.Errorf("%+v", r)
		}
		rigtest.Eventually(t, "the handset to agree", func() bool {
			heard := b.heard(alert, bearers[r.Technology]) // one LTE broadcast has several copies
			return heard == count || r.Technology == report.LTE && heard > count || !b.heardAll()
		})
	}

	b.awaitAir(flood)
	b.do(gsmKill(flood))
	patiently(b, func(ctx context.Context) (*s1ap.KillResponse, error) {
		return b.enb.Kill(ctx, &s1ap.KillRequest{Reference: flood})
	})
	resumed := b.records(flood)
	for _, r := range resumed {
		c := r.Cells[0]
		if len(r.Cells) != 1 || r.Requester == "" || !c.AtLeast || c.Completed == 0 || c.Reason != "killed" {
			t.Errorf("%+v", r)
		}
		rigtest.Eventually(t, "the handset to have no fewer", func() bool { return b.heard(flood, bearers[r.Technology]) >= int(c.Completed) || !b.heardAll() })
	}
	if len(ended) != 2 || len(resumed) != 2 {
		t.Errorf("there are %d and %d records, not one on each technology", len(ended), len(resumed))
	}

	if out := b.historyCommand("--real", "--since", "1h"); !strings.Contains(out, "at pier-7: 2.") || !strings.Contains(out, "  | "+words) {
		t.Error(out)
	}
	var all report.History
	if out := b.historyCommand("--json"); json.Unmarshal([]byte(out), &all) != nil || len(all.Records) != 4 {
		t.Error(out)
	}
	rows, err := csv.NewReader(strings.NewReader(b.historyCommand("--csv", "--id", "presidential"))).ReadAll()
	if err != nil || len(rows) != 3 || !slices.Contains(rows[2], "'"+words) {
		t.Errorf("%v: %q", err, rows)
	}
	if out := refused(t, "history", "--since", "yesterday", b.agent.OAM); !strings.HasPrefix(out, "--since:") {
		t.Error(out)
	}
	t.Log(b.historyCommand())
}
