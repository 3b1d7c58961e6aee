package handset

// Unfinished is the number of GSM and LTE messages of which it has only a part.
func (h *Handset) Unfinished() (n int) {
	for _, c := range h.gsm.entries {
		for i := range c.value.channels {
			n += len(c.value.channels[i].partial.entries)
		}
	}
	for _, c := range h.lte.entries {
		n += len(c.value.sib11.entries) + len(c.value.sib12.entries)
	}
	return n
}
