//go:build interop

package install_test

import (
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

func TestFromAClone(t *testing.T) {
	t.Parallel()
	demo(t, release(t)+"/bin/tocsin")
}

func TestFromTheDeb(t *testing.T) {
	t.Parallel()
	dist := release(t) + "/dist"
	if !scratchHost(t) {
		return
	}
	const install = "dpkg " + withDocs + "-i tocsin_1.2.3_$(dpkg --print-architecture).deb"
	sh(t, dist, install)
	expect(t, sh(t, "/", "tocsin version; id tocsin; systemctl is-enabled tocsin; tocsin check"), "tocsin v1.2.3", "(spi)", "(gpio)", "enabled", "radio: virtual")
	holdsTheDocs(t, "/usr/share/doc/tocsin", "/usr/bin/tocsin")
	sh(t, "/usr/share", "cmp snmp/mibs/TOCSIN-MIB.txt doc/tocsin/packaging/TOCSIN-MIB.txt")
	if out := sh(t, "/", rigtest.Tool(t, "systemd-analyze")+" verify tocsin.service"); out != "" {
		t.Errorf("systemd-analyze verify complains:\n%s", out)
	}
	sh(t, "/", "systemd-analyze security --offline=yes --threshold=25 tocsin.service") // an exposure of 2.5 in 10
	demo(t, "/usr/bin/tocsin")

	// The operator's choices outlive an upgrade, and nothing outlives a purge.
	sh(t, dist, "echo '# ours' >>/etc/tocsin/tocsin.yaml; systemctl disable tocsin; "+install)
	expect(t, sh(t, "/", "cat /etc/tocsin/tocsin.yaml; systemctl is-enabled tocsin || true"), "# ours", "disabled")
	if left := sh(t, "/", `
		systemctl -q enable tocsin; mkdir /var/lib/tocsin; dpkg --purge tocsin >/dev/null 2>&1
		find /etc /usr/bin /usr/lib/systemd /usr/lib/udev /usr/lib/sysusers.d /var/lib -maxdepth 4 -name '*tocsin*'`); left != "" {
		t.Errorf("a purge leaves:\n%s", left)
	}
}

// holdsTheDocs checks a package's folder of documents, which lies beside program.
func holdsTheDocs(t *testing.T, dir, program string) {
	t.Helper()
	sh(t, release(t), `
		for file in README.md docs/*.md docs/*.png $(git ls-files examples boards/firmware boards/enb) packaging/TOCSIN-MIB.txt; do
			cmp $file `+dir+`/$file
		done`)
	modules := strings.Fields(sh(t, "/", "go version -m "+program+` | awk '$1 == "dep" {print $2}'`))
	notice := sh(t, dir, "cat NOTICE")
	expect(t, notice, "The Go Authors", "Apache License", "Permission is hereby granted")
	if expect(t, notice, modules...); len(modules) < 10 {
		t.Errorf("%s lists only the modules %v", program, modules)
	}
}

// A slim system, such as a container's, would leave them out.
const withDocs = "--path-include='/usr/share/doc/*' "

func TestTheBenchFromItsDeb(t *testing.T) {
	t.Parallel()
	dist := release(t) + "/dist"
	if !scratchHost(t) {
		return
	}
	sh(t, dist, "dpkg "+withDocs+"-i tocsin-lab_1.2.3_amd64.deb")
	expect(t, sh(t, "/", "/usr/bin/tocsin-lab version; /usr/bin/tocsin-lab demo"), "tocsin-lab v1.2.3", "Every warning reached the phone")
	holdsTheDocs(t, "/usr/share/doc/tocsin-lab", "/usr/bin/tocsin-lab")
	sh(t, dist, "dpkg -i tocsin_1.2.3_amd64.deb") // they share no file
}

func TestTheBenchFromItsTarball(t *testing.T) {
	dir := t.TempDir()
	expect(t, sh(t, dir, "tar -xf "+release(t)+`/dist/tocsin-lab_1.2.3_amd64.tar.gz; cd tocsin-lab-1.2.3
		./tocsin version; ./tocsin-lab pages --cap doc/cmd/tocsin-lab/scenarios/flood.cap`), "tocsin v1.2.3")
	holdsTheDocs(t, dir+"/tocsin-lab-1.2.3/doc", dir+"/tocsin-lab-1.2.3/tocsin-lab")
}

func TestFromTheTarball(t *testing.T) {
	t.Parallel()
	dist := release(t) + "/dist"
	if !scratchHost(t) {
		return
	}
	unpacked := t.TempDir()
	out := sh(t, unpacked, "tar -xf "+dist+"/tocsin_1.2.3_$(dpkg --print-architecture).tar.gz; tocsin-1.2.3/install")
	expect(t, out, "tocsin v1.2.3", "is running, and healthy")
	holdsTheDocs(t, unpacked+"/tocsin-1.2.3/doc", "/usr/bin/tocsin")
	demo(t, "/usr/bin/tocsin")

	const service = "/etc/rc5.d/S90tocsin "
	first := agentID(t)
	sh(t, "/", "sed -i s/:36412/:36999/ /etc/tocsin/tocsin.yaml; "+service+"reload; "+service+"start; "+service+"status")
	rigtest.Eventually(t, "the new MME", func() bool { return strings.Contains(sh(t, "/", "tocsin status"), ":36999") })
	if now := agentID(t); now != first {
		t.Errorf("after a reload and a second start the agent is process %s, and was %s", now, first)
	}
	sh(t, "/", "kill -KILL "+first)
	rigtest.Eventually(t, "the agent to be started again", func() bool { now := agentID(t); return now != "" && now != first })

	// An update finds /healthz wherever the configuration has put it.
	expect(t, sh(t, "/etc/tocsin", `
		openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=cell -keyout oam.key -out oam.crt
		openssl rand -hex 16 >token; chmod 600 token
		sed -i 's/127.0.0.1:9480/"[::]:9481"/; s/# token_file/token_file/; s/# tls: {cert: oam/tls: {cert: oam/' tocsin.yaml
		`+unpacked+"/tocsin-1.2.3/install; curl -sk --noproxy '*' -w '%{http_code}' https://127.0.0.1:9481/metrics"), "is running, and healthy", "401")
	sh(t, "/", service+"stop")
	if _, err := try("/", service+"status"); err == nil || agentID(t) != "" {
		t.Error("the agent runs on after stop")
	}
}

// agentID lists the sandbox's agents.
func agentID(t *testing.T) string {
	return sh(t, "/", "pidof tocsin | xargs -rn 1 sh -c 'grep -qs supervise /proc/$0/cmdline || echo $0'")
}

func TestAnIpkForAProcessorWithNoFPUHoldsTheARMv5Build(t *testing.T) {
	dist, dir := release(t)+"/dist", t.TempDir()
	sh(t, dir, "tar -xf "+dist+"/tocsin_1.2.3_arm_cortex-a9.ipk; tar -xf data.tar.gz; cmp usr/bin/tocsin "+dist+"/tocsin-linux-armv5")
	holdsTheDocs(t, dir+"/usr/share/doc/tocsin", dir+"/usr/bin/tocsin")
}

// Debian has neither opkg nor procd, so this only looks inside.
func TestTheIpkHoldsTheAgentAndItsService(t *testing.T) {
	dist := release(t) + "/dist"
	expect(t, sh(t, t.TempDir(), `
		tar -xf `+dist+`/tocsin_1.2.3_arm_cortex-a7_neon-vfpv4.ipk; tar -xf control.tar.gz; tar -xf data.tar.gz
		cmp usr/bin/tocsin `+dist+`/tocsin-linux-armv7
		test -x usr/bin/tocsin -a -x etc/init.d/tocsin -a -x postinst -a -x prerm -a ! -e usr/lib
		cat debian-binary control conffiles etc/init.d/tocsin`),
		"2.0\n", "Architecture: arm_cortex-a7_neon-vfpv4", "Version: 1.2.3", "\n/etc/tocsin/tocsin.yaml\n", "USE_PROCD=1")
}
