//go:build interop

// Peer runs in a guest, and speaks its kernel's SCTP as the console tells it:
//
//	listen ADDRESS [LOCAL...]    echo on every association that comes
//	dial ADDRESS [OTHER...]      echo on a new association, from every address
//
// The message "abort" or "close" is obeyed instead of echoed, and one that
// starts with "print" is printed. The line "send TEXT" sends on the association
// that was dialled last.
package main

import (
	"bufio"
	"context"
	"flag"
	"fmt"
	"net/netip"
	"os"
	"strings"

	"github.com/tocsin/tocsin/internal/transport/allow"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

func main() {
	o := sctp.Options{Transport: sctp.Kernel}
	flag.DurationVar(&o.DeadAfter, "dead-after", 0, "when to give a silent peer up")
	flag.Parse()
	o.Allow = allow.New([]netip.Prefix{netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("fd00::/8")})
	fmt.Println("ready")
	var dialled sctp.Conn
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		var err error
		switch verb, rest, _ := strings.Cut(lines.Text(), " "); verb {
		case "listen":
			err = listen(strings.Fields(rest), o)
		case "dial":
			dialled, err = dial(strings.Fields(rest), o)
		case "send":
			err = dialled.Write(sctp.Message{Data: []byte(rest)})
		}
		if err != nil {
			fmt.Println(err)
			os.Exit(1)
		}
	}
}

func parse(words []string) (addresses []netip.Addr) {
	for _, word := range words {
		addresses = append(addresses, netip.MustParseAddr(word))
	}
	return addresses
}

func listen(words []string, o sctp.Options) error {
	o.LocalAddresses = parse(words[1:])
	l, err := sctp.Listen(words[0], o)
	if err == nil {
		fmt.Println("listening")
		go func() {
			for c, err := l.Accept(); err == nil; c, err = l.Accept() {
				go echo(c)
			}
		}()
	}
	return err
}

func dial(words []string, o sctp.Options) (sctp.Conn, error) {
	o.OtherAddresses = parse(words[1:])
	c, err := sctp.Dial(context.Background(), words[0], o)
	if err == nil {
		fmt.Println("dialled", c.RemoteAddr())
		go echo(c)
	}
	return c, err
}

func echo(c sctp.Conn) {
	defer c.Close()
	for {
		m, err := c.Read()
		switch text := string(m.Data); {
		case err != nil:
			fmt.Printf("%v ended: %v\n", c.RemoteAddr(), err)
			return
		case text == "abort":
			c.Abort()
		case text == "close":
			c.Close()
		case strings.HasPrefix(text, "print"):
			fmt.Println(text)
		default:
			_ = c.Write(m) // Read will say why it failed
		}
	}
}
