package config

import "github.com/tocsin/tocsin/internal/relay"

// InlineLinks lists the links that carry the cell's calls as well as its warnings.
func (c *Config) InlineLinks() (links []relay.Spec) {
	if c.Abis != nil {
		links = append(links, c.Abis.Link())
	}
	if c.LTE != nil {
		for _, m := range c.LTE.MMEs {
			if s, ok := m.Inline(relay.S1); ok {
				s.DeadAfter, s.DSCP = c.LTE.DeadAfter, c.LTE.DSCP
				links = append(links, s)
			}
		}
	}
	if c.UMTS != nil {
		if s, ok := c.UMTS.Inline(); ok {
			links = append(links, s)
		}
	}
	return links
}

// Link is the RSL link.
func (a *Abis) Link() relay.Spec { return relay.Abis(a.Listen.String(), a.BSC, a.Allow) }

// Inline describes the link's addresses, and is not ok unless it is inline.
func (m MME) Inline(kind relay.Kind) (_ relay.Spec, ok bool) {
	return relay.Spec{
		Kind:   kind,
		Listen: relay.Endpoint{Address: m.Relay.Listen.String(), Transport: m.Relay.Transport, UDPPort: m.Relay.UDPPort},
		Core:   relay.Endpoint{Address: m.Address, Transport: m.Transport, UDPPort: m.UDPPort},
		Allow:  m.Relay.Allow, OtherAddresses: m.OtherAddresses, LocalAddresses: m.LocalAddresses,
	}, m.Relay.Listen.IsValid()
}
