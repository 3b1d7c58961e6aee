package oam

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"

	"github.com/tinylib/msgp/msgp"
)

const (
	jsonType    = "application/json"
	csvType     = "text/csv"
	msgpackType = "application/msgpack"
)

// answer streams v. Its JSON is a translation of its MessagePack, so the two
// cannot differ, and neither is ever held whole.
func answer(w http.ResponseWriter, r *http.Request, v msgp.Encodable) {
	contentType := negotiate(accepted(r))
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Vary", "Accept")
	encode := writeJSON
	if contentType == msgpackType {
		encode = msgp.Encode
	}
	if encode(impatient(w), v) != nil {
		panic(http.ErrAbortHandler) // so that a part does not pass for the whole
	}
}

// writeJSON encodes on a goroutine of its own. A panic there would end the agent,
// so it is carried over to the caller's, where it ends only the request.
func writeJSON(w io.Writer, v msgp.Encodable) error {
	from, to := io.Pipe()
	panicked := make(chan string, 1)
	go func() {
		defer close(panicked)
		defer func() {
			if p := recover(); p != nil {
				panicked <- fmt.Sprintf("%v\n%s", p, debug.Stack())
				to.CloseWithError(http.ErrAbortHandler)
			}
		}()
		to.CloseWithError(msgp.Encode(to, v))
	}()
	defer func() {
		from.Close()
		if p, ok := <-panicked; ok {
			panic(p)
		}
	}()
	if _, err := msgp.CopyToJSON(w, from); err != nil {
		return err
	}
	_, err := io.WriteString(w, "\n")
	return err
}

// A longDocument has one list whose items are made only as they are written.
type longDocument struct {
	rest   msgp.Encodable // the document, with that list empty
	list   string         // the list's name
	length int
	item   func(i int) msgp.Encodable
}

// EncodeMsg implements msgp.Encodable.
func (d longDocument) EncodeMsg(w *msgp.Writer) error {
	var rest bytes.Buffer
	if err := msgp.Encode(&rest, d.rest); err != nil {
		return err
	}
	before, after, err := aroundField(rest.Bytes(), d.list)
	if err != nil {
		return err
	}
	if _, err := w.Write(before); err != nil {
		return err
	}
	if err := w.WriteArrayHeader(uint32(d.length)); err != nil {
		return err
	}
	for i := range d.length {
		if err := d.item(i).EncodeMsg(w); err != nil {
			return err
		}
	}
	_, err = w.Write(after)
	return err
}

// aroundField cuts the value of one field out of a MessagePack map.
func aroundField(document []byte, field string) (before, after []byte, err error) {
	_, after, err = msgp.ReadMapHeaderBytes(document)
	for name := []byte(nil); err == nil && string(name) != field; {
		if name, after, err = msgp.ReadMapKeyZC(after); err == nil {
			before = document[:len(document)-len(after)]
			after, err = msgp.Skip(after)
		}
	}
	return before, after, err
}

func accepted(r *http.Request) string { return strings.Join(r.Header.Values("Accept"), ",") }

func negotiate(accept string) string {
	if prefers(accept, msgpackType, "application/x-msgpack", "application/vnd.msgpack") {
		return msgpackType
	}
	return jsonType
}

// prefers reports whether a client names one of the types, and does not like JSON
// better (RFC 9110 12.5.1).
func prefers(accept string, types ...string) bool {
	var json, other float64
	for item := range strings.SplitSeq(strings.ToLower(strings.ReplaceAll(accept, " ", "")), ",") {
		mediaType, _, _ := strings.Cut(item, ";")
		quality := 1.0
		if _, q, ok := strings.Cut(item, ";q="); ok {
			quality, _ = strconv.ParseFloat(q, 64) // one that cannot be read counts as 0
		}
		if mediaType == jsonType {
			json = quality
		} else if slices.Contains(types, mediaType) {
			other = quality
		}
	}
	return other > 0 && other >= json
}
