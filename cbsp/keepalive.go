package cbsp

import "time"

// KeepAlive asks whether the BSC is there (TS 48.049 8.1.3.18a).
type KeepAlive struct {
	Period time.Duration // until the next one; 0 if the CBC did not say
}

// Type implements [Message].
func (*KeepAlive) Type() MessageType { return TypeKeepAlive }

func (m *KeepAlive) encode(e *encoder) {
	e.period(ieKeepAlivePeriod, m.Period, maxKeepAlivePeriod)
}

func (m *KeepAlive) decode(d *decoder) {
	// A CBC that gets no answer drops the link, so no period is worth a refusal.
	if !d.has(ieKeepAlivePeriod) {
		d.tolerate("%v is missing", ieKeepAlivePeriod)
		return
	}
	if m.Period, _ = periodOf(get[uint8](d, ieKeepAlivePeriod)); m.Period > maxKeepAlivePeriod {
		d.tolerate("%v is above %v", ieKeepAlivePeriod, maxKeepAlivePeriod)
		m.Period = maxKeepAlivePeriod
	}
}

// KeepAliveComplete says that the BSC is there (TS 48.049 8.1.3.18b).
type KeepAliveComplete struct{}

// Type implements [Message].
func (*KeepAliveComplete) Type() MessageType { return TypeKeepAliveComplete }

func (*KeepAliveComplete) encode(*encoder) {}
func (*KeepAliveComplete) decode(*decoder) {}
