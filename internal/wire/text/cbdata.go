package text

import (
	"errors"
	"fmt"

	"github.com/tocsin/tocsin/cbs"
)

// In CB Data each page's length follows it (TS 23.041 9.4.2.2.5).
const cbDataPage = cbs.PageSize + 1

// CBData joins pages into the contents of an LTE warning.
func CBData(pages []cbs.Page) []byte {
	data := append(make([]byte, 0, 1+len(pages)*cbDataPage), byte(len(pages)))
	for i := range pages {
		data = append(append(data, pages[i].Content[:]...), pages[i].Length)
	}
	return data
}

// ParseCBData splits the contents of an LTE warning into pages. As handsets do,
// it ignores octets after the last page.
func ParseCBData(data []byte) ([]cbs.Page, error) {
	if len(data) == 0 {
		return nil, errors.New("CB Data is empty")
	}
	count := int(data[0])
	if count < 1 || count > cbs.MaxPages {
		return nil, fmt.Errorf("CB Data claims %d pages; want 1 to %d", count, cbs.MaxPages)
	}
	if need := 1 + count*cbDataPage; len(data) < need {
		return nil, fmt.Errorf("CB Data has %d octets, but its %d pages need %d", len(data), count, need)
	}
	pages := make([]cbs.Page, count)
	for i := range pages {
		page := data[1+i*cbDataPage:]
		pages[i] = cbs.Page{Content: [cbs.PageSize]byte(page), Length: page[cbs.PageSize]}
		if pages[i].Length > cbs.PageSize {
			return nil, fmt.Errorf("page %d of CB Data claims %d octets; a page has %d", i+1, pages[i].Length, cbs.PageSize)
		}
	}
	return pages, nil
}

// DecodeCBData decodes the contents of an LTE warning. Contents that are not
// well-formed come back as 8-bit data, with the reason.
func DecodeCBData(dcs cbs.DCS, data []byte) (Content, error) {
	pages, err := ParseCBData(data)
	if err != nil {
		return Content{Text: fmt.Sprintf("%x", data), Coding: Data}, err
	}
	return Decode(dcs, pages), nil
}
