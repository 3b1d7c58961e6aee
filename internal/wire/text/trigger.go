package text

import (
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/wac"
)

// DecodePages is Decode for a message whose identifier is known, as a geo-fencing
// trigger is no text whatever its data coding scheme says. One that is not well-formed
// comes back as 8-bit data, with the reason.
func DecodePages(id cbs.MessageID, dcs cbs.DCS, pages []cbs.Page) (Content, error) {
	if id != wac.TriggerID {
		return Decode(dcs, pages), nil
	}
	trigger, err := wac.ParseTrigger(pages)
	if err != nil {
		return Decode(DCSData, pages), err
	}
	return Content{Text: trigger.String(), Coding: Trigger}, nil
}

// DecodeAlert is DecodePages for CB Data.
func DecodeAlert(id cbs.MessageID, dcs cbs.DCS, data []byte) (Content, error) {
	if id == wac.TriggerID {
		if pages, err := ParseCBData(data); err == nil {
			return DecodePages(id, dcs, pages)
		}
	}
	return DecodeCBData(dcs, data)
}
