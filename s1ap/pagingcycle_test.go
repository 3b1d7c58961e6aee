package s1ap

import "testing"

func TestAPagingCycleLeftToTheModemIsNoMismatch(t *testing.T) {
	withInlineLink(t, func(_ *testing.T, r *rig) {
		r.config.AnyPagingCycle = true
		setup := setupRequest
		setup.PagingCycle = 32
		pass(r.connectStack(), r.accept(8), &setup)
		r.expect("mismatch: none")
	})
}
