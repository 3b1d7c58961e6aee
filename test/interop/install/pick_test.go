//go:build interop

package install_test

import (
	"debug/elf"
	"encoding/binary"
	"os"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

// Values of e_flags and of Tag_CPU_arch, from the ARM ABI.
const (
	softFloat, hardFloat = 0x5000200, 0x5000400
	v5TE, v6, v7         = 4, 6, 10
)

// armProgram is an ELF file that holds nothing but its build attributes.
func armProgram(flags uint32, cpu byte) []byte {
	const headerSize, sectionSize, armAttributes = 52, 40, 0x70000003
	attributes := []byte("A\x11\x00\x00\x00aeabi\x00\x01\x07\x00\x00\x00\x06" + string(cpu))
	file, _ := binary.Append(nil, binary.LittleEndian, struct {
		elf.Header32
		Sections [2]elf.Section32
	}{
		elf.Header32{
			Ident: [16]byte{0x7f, 'E', 'L', 'F', 1, 1, 1}, Type: uint16(elf.ET_EXEC), Machine: uint16(elf.EM_ARM), Version: 1,
			Flags: flags, Ehsize: headerSize, Shoff: headerSize, Shentsize: sectionSize, Shnum: 2,
		},
		[2]elf.Section32{1: {Type: armAttributes, Off: headerSize + 2*sectionSize, Size: uint32(len(attributes))}},
	})
	return append(file, attributes...)
}

func TestFlashChoosesTheBuild(t *testing.T) {
	const (
		arm926    = "Features\t: swp half thumb fastmult edsp java\nCPU architecture: 5TEJ\n"
		arm926VFP = "Features\t: swp half thumb fastmult vfp edsp java\nCPU architecture: 5TEJ\n"
		arm1176   = "Features\t: half thumb fastmult vfp edsp java tls\nCPU architecture: 7\n"
		bareA9    = "Features\t: half thumb fastmult edsp tls\nCPU architecture: 7\n"
		a7        = "Features\t: half thumb fastmult vfp edsp neon vfpv3 tls vfpv4\nCPU architecture: 7\n"
		a72       = "Features\t: fp asimd evtstrm crc32 cpuid\nCPU architecture: 8\n"
	)
	arm64 := []byte("\x7fELF\x02\x01\x01" + strings.Repeat("\x00", 11) + "\xb7\x00" + strings.Repeat("\x00", 44))
	mips := []byte("\x7fELF\x01\x02\x01" + strings.Repeat("\x00", 11) + "\x00\x08" + strings.Repeat("\x00", 32))
	for _, c := range []struct {
		name    string
		program []byte
		cpuinfo string // none for an image
		want    string
	}{
		{"an ARMv5 image", armProgram(softFloat, v5TE), "", "armv5"},
		{"an ARMv7 image that uses no FPU", armProgram(softFloat, v7), "", "armv5"},
		{"an image stripped of its attributes", armProgram(hardFloat, v7)[:52], "", "armv5"},
		{"a Raspberry Pi OS image", armProgram(hardFloat, v6), "", "armv6"},
		{"an armhf image", armProgram(hardFloat, v7), "", "armv7"},
		{"an ARM926", armProgram(softFloat, v5TE), arm926, "armv5"},
		{"an ARM926 with an FPU", armProgram(softFloat, v5TE), arm926VFP, "armv5"},
		{"a Pi Zero", armProgram(hardFloat, v6), arm1176, "armv6"},
		{"a Cortex-A9 with no FPU", armProgram(softFloat, v7), bareA9, "armv5"},
		{"a Cortex-A7", armProgram(hardFloat, v7), a7, "armv7"},
		{"a 32-bit system on a 64-bit kernel", armProgram(hardFloat, v6), a72, "armv7"},
		{"a 64-bit system", arm64, a72, "arm64"},
		{"MIPS", mips, "cpu model\t: MIPS 24Kc\n", ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			dir := t.TempDir()
			sh(t, dir, "mkdir etc bin")
			for name, content := range map[string]string{
				"bin/busybox": string(c.program),
				"cpuinfo":     c.cpuinfo,
				// These stand for a talkative board, and for a build that goes no further.
				"ssh":  `echo Welcome; echo "$2" | sed "s|/proc/|$ROOT/|; s|/bin/sh|$ROOT/bin/busybox|" | sh`,
				"make": `echo "building $2."; exit 1`,
			} {
				if err := os.WriteFile(dir+"/"+name, []byte(content), 0o644); err != nil {
					t.Fatal(err)
				}
			}
			where, want := "--host board", "building dist/tocsin-linux-"+c.want+"."
			if c.cpuinfo == "" {
				where = "--root " + dir
			}
			if c.want == "" {
				want = "choose ARCH="
			}
			refused(t, rigtest.Root(t), "export ROOT="+dir+`; SSH="sh $ROOT/ssh" MAKE="sh $ROOT/make" scripts/flash `+where, want)
		})
	}
}
