package capture

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/tocsin/tocsin/internal/wire/pcap"
)

// File yields the datagrams of a pcap or pcapng file, which may be gzipped, and counts
// its other packets as skipped. An error is the last thing that it yields.
func (r *Receiver) File(in io.Reader) iter.Seq2[pcap.Datagram, error] {
	return func(yield func(pcap.Datagram, error) bool) {
		if err := r.read(in, func(d pcap.Datagram) bool { return yield(d, nil) }); err != nil {
			yield(pcap.Datagram{}, err)
		}
	}
}

func (r *Receiver) read(in io.Reader, take func(pcap.Datagram) bool) error {
	in, err := decompress(in)
	if err != nil {
		return err
	}
	file, err := pcap.NewReader(in)
	if err != nil {
		return err
	}
	defer func() {
		if file.NotUDP > 0 {
			r.Skipped.add("packets that are not UDP", file.NotUDP)
		}
	}()
	var unsupported error
	for found := false; ; {
		switch d, err := file.Next(); {
		case errors.Is(err, pcap.ErrLink): // another interface may do
			unsupported = err
			r.Skipped.add("packets whose "+err.Error(), 1)
		case errors.Is(err, io.EOF) && unsupported != nil && !found:
			return fmt.Errorf(`%w; capture on an Ethernet, loopback or "any" interface`, unsupported)
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, io.ErrUnexpectedEOF):
			return fmt.Errorf("the file is cut short: %w", io.ErrUnexpectedEOF)
		case err != nil:
			return err
		case !take(d):
			return nil
		default:
			found = true
		}
	}
}

func decompress(in io.Reader) (io.Reader, error) {
	const gzipMagic = "\x1f\x8b"
	buffered := bufio.NewReader(in)
	if magic, _ := buffered.Peek(len(gzipMagic)); string(magic) != gzipMagic {
		return buffered, nil
	}
	unzipped, err := gzip.NewReader(buffered)
	if err != nil {
		return nil, fmt.Errorf("the gzip header is damaged: %w", err)
	}
	return unzipped, nil
}
