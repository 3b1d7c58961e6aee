package oam

import (
	"crypto/subtle"
	_ "embed"
	"io"
	"net/http"
	"strings"

	"github.com/tocsin/tocsin/docs"
	"github.com/tocsin/tocsin/internal/wire/text"
)

var (
	//go:embed page/index.html
	pageHTML string
	//go:embed page/page.css
	pageStyle string
	//go:embed page/page.js
	pageScript string
	//go:embed page/shapes.js
	shapesScript string
	//go:embed page/icon.svg
	pageIcon string
)

// Trusted Types make the browser refuse any attempt to treat a string as markup.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

func (s *Server) routes() map[string]http.HandlerFunc {
	return map[string]http.HandlerFunc{
		// These tell nothing of the agent, or no more than a load balancer must know.
		"/":             file("text/html; charset=utf-8", pageHTML),
		"/page.css":     file("text/css; charset=utf-8", pageStyle),
		"/page.js":      file("text/javascript; charset=utf-8", pageScript),
		"/shapes.js":    file("text/javascript; charset=utf-8", shapesScript),
		"/icon.svg":     file("image/svg+xml", pageIcon),
		"/openapi.yaml": file("application/yaml", docs.OpenAPI),
		"/healthz":      s.probe(s.Agent.Live),
		"/readyz":       inTurn(s.probe(s.Agent.Ready)),

		"/metrics":        s.guarded(inTurn(s.serveMetrics)),
		"/api/v1/status":  s.guarded(inTurn(s.serveStatus)),
		"/api/v1/alarms":  s.guarded(inTurn(s.serveAlarms)),
		"/api/v1/history": s.guarded(inTurn(s.serveHistory)),
		"/api/v1/events":  s.guarded(inTurn(s.serveEvents)),
	}
}

func (s *Server) handler() http.Handler {
	routes := s.routes()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", contentPolicy)
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Cache-Control", "no-store")
		switch route := routes[r.URL.Path]; {
		case route == nil:
			http.Error(w, "no such path; /openapi.yaml lists them", http.StatusNotFound)
		case r.Method != http.MethodGet && r.Method != http.MethodHead:
			h.Set("Allow", "GET, HEAD")
			http.Error(w, "this interface is read-only; use GET", http.StatusMethodNotAllowed)
		default:
			route(w, r)
		}
	})
}

func file(contentType, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", contentType)
		_, _ = io.WriteString(w, body) // a client that has gone needs no answer
	}
}

// probe gives its verdict to anyone, but its reason only for the token.
func (s *Server) probe(check func() error) http.HandlerFunc {
	ok := file("text/plain; charset=utf-8", "ok\n")
	return func(w http.ResponseWriter, r *http.Request) {
		switch err := check(); {
		case err == nil:
			ok(w, r)
		case s.hasToken(r):
			http.Error(w, text.Printable(err.Error()), http.StatusServiceUnavailable)
		default:
			http.Error(w, "not ok; send the bearer token to learn why", http.StatusServiceUnavailable)
		}
	}
}

// guarded asks loopback clients for the token too, as they may be proxies.
func (s *Server) guarded(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if s.hasToken(r) {
			next(w, r)
			return
		}
		if r.Header.Get("Authorization") != "" {
			s.Log.WithField("peer", r.RemoteAddr).Warn("refused an OAM request with a wrong token")
		}
		w.Header().Set("WWW-Authenticate", `Bearer realm="tocsin"`)
		http.Error(w, `send "Authorization: Bearer TOKEN", with the token in oam.token_file`, http.StatusUnauthorized)
	}
}

func (s *Server) hasToken(r *http.Request) bool {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	want := s.secrets.Load().token
	return want == "" ||
		strings.EqualFold(scheme, "Bearer") && subtle.ConstantTimeCompare([]byte(strings.TrimSpace(token)), []byte(want)) == 1
}
