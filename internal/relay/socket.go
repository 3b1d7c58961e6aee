package relay

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"net"
	"os"

	"golang.org/x/sys/unix"
)

// socketName is where an agent and its relay meet. The state folder says which
// agent, as no two share one. The name is in Linux's abstract namespace and not in
// that folder, which may be full, read-only or emptied while the relay runs.
func socketName(stateDir string) string {
	sum := sha256.Sum256([]byte(stateDir))
	return fmt.Sprintf("@tocsin-relay-%x", sum[:8])
}

// trust stands in for the permissions that an abstract socket lacks. The other end
// must be root, our own user, or the owner of the state folder.
func trust(conn net.Conn, stateDir string) error {
	raw, err := conn.(*net.UnixConn).SyscallConn()
	if err != nil {
		return err
	}
	var peer *unix.Ucred
	var unknown error
	err = raw.Control(func(fd uintptr) { peer, unknown = unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED) })
	if err = errors.Join(err, unknown); err != nil {
		return err
	}
	var folder unix.Stat_t
	if peer.Uid == 0 || int(peer.Uid) == os.Geteuid() || unix.Stat(stateDir, &folder) == nil && folder.Uid == peer.Uid {
		return nil
	}
	return fmt.Errorf("process %d belongs to user %d; run the agent and the relay as one user", peer.Pid, peer.Uid)
}
