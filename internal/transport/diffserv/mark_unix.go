//go:build unix

package diffserv

import "syscall"

// setField sets both options on an IPv6 socket, as it may carry IPv4 too. An IPv4
// socket has only one.
func setField(fd, value int) error {
	err := syscall.SetsockoptInt(fd, syscall.IPPROTO_IP, syscall.IP_TOS, value)
	if syscall.SetsockoptInt(fd, syscall.IPPROTO_IPV6, syscall.IPV6_TCLASS, value) == nil {
		return nil
	}
	return err
}
