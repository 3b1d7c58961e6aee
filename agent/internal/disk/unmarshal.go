package disk

import (
	"fmt"

	"github.com/tinylib/msgp/msgp"
)

// Unmarshal decodes a stored record. On 32 bits msgp panics at a string that
// claims 2 GiB or more, which is an error like any other here.
func Unmarshal(data []byte, record msgp.Unmarshaler) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("a record is malformed: %v", p)
		}
	}()
	_, err = record.UnmarshalMsg(data)
	return err
}
