//go:build interop

// Init is process 1 of a guest: it sets the machine up and runs one command.
package main

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/tocsin/tocsin/test/internal/guest/plan"
)

func main() {
	verdict := plan.Success
	if err := run(); err != nil {
		verdict = err.Error()
	}
	fmt.Println("\n" + plan.Exited + verdict)
	for { // until the host ends QEMU, since not every machine can power off
		_ = unix.Pause()
	}
}

func run() error {
	var p plan.Plan
	text, err := os.ReadFile(plan.File)
	if err := cmp.Or(err, json.Unmarshal(text, &p), mount(), quietConsole()); err != nil {
		return err
	}
	for _, module := range p.Modules {
		image, err := os.ReadFile(module)
		if err := cmp.Or(err, unix.InitModule(image, "")); err != nil {
			return fmt.Errorf("loading %s: %w", module, err)
		}
	}
	if err := bringUp("lo", nil); err != nil {
		return err
	}
	for i, addresses := range p.Addresses {
		if err := bringUp(fmt.Sprint("eth", i), addresses); err != nil {
			return fmt.Errorf("eth%d: %w", i, err)
		}
	}
	for _, write := range p.Writes {
		if err := os.WriteFile(write[0], []byte(write[1]), 0o644); err != nil {
			return err
		}
	}
	environment := []string{"PATH=/usr/sbin:/usr/bin:/sbin:/bin:/", "HOME=/tmp"}
	if p.AsInit {
		return unix.Exec(p.Command[0], p.Command, environment)
	}
	cmd := exec.Command(p.Command[0], p.Command[1:]...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	cmd.Env = environment
	return cmd.Run()
}

func mount() error {
	for dir, kind := range map[string]string{"/proc": "proc", "/sys": "sysfs", "/dev": "devtmpfs", "/tmp": "tmpfs"} {
		if err := cmp.Or(os.MkdirAll(dir, 0o755), unix.Mount(kind, dir, kind, 0, "")); err != nil {
			return fmt.Errorf("mounting %s: %w", dir, err)
		}
	}
	return nil
}

// quietConsole keeps what the host types out of what it reads.
func quietConsole() error {
	settings, err := unix.IoctlGetTermios(0, unix.TCGETS)
	if err != nil {
		return err
	}
	settings.Lflag &^= unix.ECHO
	return unix.IoctlSetTermios(0, unix.TCSETS, settings)
}

// bringUp takes one IPv4 address at most.
func bringUp(name string, addresses []netip.Prefix) error {
	link, err := net.InterfaceByName(name)
	if err != nil {
		return err
	}
	// An address under duplicate detection cannot be bound for a second or two.
	if err := os.WriteFile("/proc/sys/net/ipv6/conf/"+name+"/accept_dad", []byte("0"), 0); err != nil {
		return err
	}
	up, _ := unix.NewIfreq(name)
	up.SetUint16(unix.IFF_UP)
	err = ioctl(unix.AF_INET, unix.SIOCSIFFLAGS, unsafe.Pointer(up))
	for _, a := range addresses {
		if a.Addr().Is4() {
			address, _ := unix.NewIfreq(name)
			mask := *address
			err = cmp.Or(err, address.SetInet4Addr(a.Addr().AsSlice()), mask.SetInet4Addr(net.CIDRMask(a.Bits(), 32)),
				ioctl(unix.AF_INET, unix.SIOCSIFADDR, unsafe.Pointer(address)),
				ioctl(unix.AF_INET, unix.SIOCSIFNETMASK, unsafe.Pointer(&mask)))
		} else {
			request := binary.NativeEndian.AppendUint32(a.Addr().AsSlice(), uint32(a.Bits())) // struct in6_ifreq
			request = binary.NativeEndian.AppendUint32(request, uint32(link.Index))
			err = cmp.Or(err, ioctl(unix.AF_INET6, unix.SIOCSIFADDR, unsafe.Pointer(&request[0])))
		}
	}
	return err
}

func ioctl(family int, request uintptr, argument unsafe.Pointer) error {
	fd, err := unix.Socket(family, unix.SOCK_DGRAM, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), request, uintptr(argument)); errno != 0 {
		return errno
	}
	return nil
}
