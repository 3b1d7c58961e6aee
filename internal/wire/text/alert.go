package text

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/tocsin/tocsin/cbs"
)

// alerts are the public warning identifiers of TS 23.041 9.4.1.2.2.
var alerts = [...]struct {
	name        string
	first, last cbs.MessageID
	additional  cbs.MessageID // first's twin for additional languages
	title       string
}{
	{"earthquake", 4352, 4352, 0, "Earthquake warning"},
	{"tsunami", 4353, 4353, 0, "Tsunami warning"},
	{"earthquake-tsunami", 4354, 4354, 0, "Earthquake and tsunami warning"},
	{"etws-test", 4355, 4355, 0, "ETWS test"},
	{"etws-other", 4356, 4356, 0, "Emergency warning"},
	{"presidential", 4370, 4370, 4383, "Presidential alert"},
	{"extreme", 4371, 4372, 4384, "Extreme alert"},
	{"severe", 4373, 4378, 4386, "Severe alert"},
	{"amber", 4379, 4379, 4392, "Amber alert"},
	{"test", 4380, 4380, 4393, "Monthly test"},
	{"exercise", 4381, 4381, 4394, "Exercise"},
	{"operator", 4382, 4382, 4395, "Operator alert"},
	{"public-safety", 4396, 4396, 4397, "Public safety alert"},
	{"local-test", 4398, 4398, 4399, "State or local test"},
	{"geo-fencing", 4400, 4400, 0, "Geo-fencing trigger"},
}

// Title is the heading that a handset gives to an identifier.
func Title(id cbs.MessageID) string {
	for _, a := range &alerts {
		twin := a.additional != 0 && id >= a.additional && id-a.additional <= a.last-a.first
		if twin || id >= a.first && id <= a.last {
			return a.title
		}
	}
	if id.IsETWS() {
		return "Emergency warning"
	}
	return "Cell broadcast"
}

// AdditionalLanguage is the identifier for an alert's second and later languages, which
// a phone shows only if its user reads them. It is id itself if there is no other.
func AdditionalLanguage(id cbs.MessageID) cbs.MessageID {
	for _, a := range &alerts {
		if a.additional != 0 && id >= a.first && id <= a.last {
			return a.additional + id - a.first
		}
	}
	return id
}

// AlertNames are the names that ParseAlert knows.
func AlertNames() []string {
	var names []string
	for _, a := range &alerts {
		names = append(names, a.name)
	}
	return names
}

// ParseAlert reads an alert's name, or an identifier in decimal or as 0x hex.
func ParseAlert(s string) (cbs.MessageID, error) {
	for _, a := range &alerts {
		if strings.EqualFold(s, a.name) {
			return a.first, nil
		}
	}
	digits, base := strings.ToLower(s), 10
	if hex, ok := strings.CutPrefix(digits, "0x"); ok {
		digits, base = hex, 16
	}
	id, err := strconv.ParseUint(digits, base, 16)
	if err != nil {
		return 0, fmt.Errorf("%q is neither an identifier from 0 to 65535 nor one of %s", s, strings.Join(AlertNames(), ", "))
	}
	return cbs.MessageID(id), nil
}
