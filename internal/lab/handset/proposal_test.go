package handset

import (
	"bytes"
	"encoding/hex"
	"testing"
)

func TestOnlyAWholeSMSForTheSIMHasData(t *testing.T) {
	sms, _ := hex.DecodeString("090117" + "01000281f00010" + "040181f0" + "7ff6" + "80101000000000" + "02cafe")
	if got := simData(sms); !bytes.Equal(got, []byte{0xca, 0xfe}) {
		t.Errorf("the data is %x", got)
	}
	for n := range sms {
		if got := simData(sms[:n]); got != nil {
			t.Errorf("the first %d octets gave %x", n, got)
		}
		for octet := range 256 {
			bent := bytes.Clone(sms)
			bent[n] = byte(octet)
			if got := simData(bent); got != nil && !bytes.Contains(bent, []byte{0x7f, 0xf6}) {
				t.Errorf("%x is not for the SIM, and gave %x", bent, got)
			}
		}
	}
}
