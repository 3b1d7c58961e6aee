package handset

// recent is a bounded table that forgets what was used least lately.
type recent[K comparable, V any] struct {
	entries map[K]*recentEntry[V]
	uses    uint64
}

type recentEntry[V any] struct {
	value V
	used  uint64
}

// at returns the value for key, which is zero at first.
func (r *recent[K, V]) at(key K, limit int) *V {
	if r.entries == nil {
		r.entries = map[K]*recentEntry[V]{}
	}
	if !r.has(key) {
		if len(r.entries) >= limit {
			r.forget(r.oldest())
		}
		r.entries[key] = new(recentEntry[V])
	}
	r.uses++
	r.entries[key].used = r.uses
	return &r.entries[key].value
}

func (r *recent[K, V]) has(key K) bool { return r.entries[key] != nil }

func (r *recent[K, V]) forget(key K) { delete(r.entries, key) }

func (r *recent[K, V]) oldest() (key K) {
	used := r.uses
	for k, e := range r.entries {
		if e.used <= used {
			key, used = k, e.used
		}
	}
	return key
}
