package config

import "testing"

// The default folder may be another agent's, whose warnings must not be silenced.
func TestStateDirOfAFaultyFileIsNeverAGuess(t *testing.T) {
	const faulty = "gsm: {cells: [{lac: 70000}]}\n"
	for text, want := range map[string]string{
		"state_dir: /srv/second\n":               "/srv/second",
		"":                                       DefaultStateDir,
		"state_dir: ~/second\n":                  "",
		"state_dri: /srv/second\n":               "",
		"log:\n  state_dir: /srv/second\n":       "",
		"state_dir: /srv/a\nstate_dir: /srv/b\n": "",
		"state_dir: [\n":                         "",
	} {
		got, err := StateDirOf(write(t, t.TempDir(), "tocsin.yaml", faulty+text))
		if got != want || (err != nil) != (want == "") {
			t.Errorf("%q gave %q, %v; want %q", text, got, err, want)
		}
	}
}
