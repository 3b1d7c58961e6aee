// Package local is the sockets between Tocsin's own processes on one board.
//
// The state folder says which agent a socket belongs to, as no two share one. The
// names are in Linux's abstract namespace and not in that folder, which may be
// full, read-only or emptied just when they are needed.
package local

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"net"
	"os"

	"golang.org/x/sys/unix"
)

// Name is the address of one of an agent's sockets, on the network "unix".
func Name(service, stateDir string) string {
	sum := sha256.Sum256([]byte(stateDir))
	return fmt.Sprintf("@tocsin-%s-%x", service, sum[:8])
}

// User is the id of a user of the system.
type User uint32

func (u User) String() string { return fmt.Sprintf("user %d", uint32(u)) }

// Trust stands in for the permissions that an abstract socket lacks. The other end
// must be root, our own user, or the owner of the state folder.
func Trust(conn net.Conn, stateDir string) (User, error) {
	raw, err := conn.(*net.UnixConn).SyscallConn()
	if err != nil {
		return 0, err
	}
	var peer *unix.Ucred
	var unknown error
	err = raw.Control(func(fd uintptr) { peer, unknown = unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED) })
	if err = errors.Join(err, unknown); err != nil {
		return 0, err
	}
	var folder unix.Stat_t
	if peer.Uid == 0 || int(peer.Uid) == os.Geteuid() || unix.Stat(stateDir, &folder) == nil && folder.Uid == peer.Uid {
		return User(peer.Uid), nil
	}
	return User(peer.Uid), fmt.Errorf("process %d belongs to user %d, who is neither root nor the agent's user", peer.Pid, peer.Uid)
}
