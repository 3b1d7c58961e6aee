package compat

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

// httpAPI asks a running agent for its routes, fields and metrics.
func httpAPI(t *testing.T, tr tree) []string {
	tocsin := tr.binary(t, "tocsin")
	agent := rigtest.Start(t, rig.Options{Command: []string{tocsin}, Config: fmt.Sprintf(`
virtual: {gsmtap: %q}
gsm: {cbc: {listen: %q}, cells: [{plmn: 001-01, lac: 23, ci: 1}]}
lte:
  enb: {plmn: 001-01, id: 411}
  mmes: [{address: %q, transport: udp}]
  cells: [{id: 1, tac: 1}]`, rig.FreeAddress(), rig.FreeAddress(), rig.FreeAddress())})

	get := func(route string) string {
		body, err := agent.Get(t.Context(), route)
		if err != nil {
			t.Fatal(err)
		}
		return string(body)
	}
	api := parseOpenAPI(t, get("/openapi.yaml"))
	paths := slices.AppendSeq([]string{"/page.css", "/page.js", "/icon.svg"}, maps.Keys(api.Paths))
	lines := slices.Concat(routes(t, agent.OAM, paths), api.fields(), metrics(get("/metrics")))

	var status map[string]json.RawMessage
	if err := json.Unmarshal([]byte(run(t, "", tocsin, "status", "--json", agent.OAM)), &status); err != nil {
		t.Fatal(err)
	}
	for key := range status {
		lines = append(lines, "field tocsin status --json ."+key)
	}
	return lines
}

// routes lists those of the paths that answer, and in which media types.
func routes(t *testing.T, address string, paths []string) (lines []string) {
	for _, route := range paths {
		for _, accept := range []string{"*/*", "application/msgpack"} {
			request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+address+route, nil)
			request.Header.Set("Accept", accept)
			response, err := http.DefaultClient.Do(request)
			if err != nil {
				t.Fatal(err)
			}
			response.Body.Close()
			// With no core network, the agent is not ready.
			if response.StatusCode == http.StatusOK || route == "/readyz" && response.StatusCode == http.StatusServiceUnavailable {
				mediaType, _, _ := strings.Cut(response.Header.Get("Content-Type"), ";")
				lines = append(lines, "route "+route+" "+mediaType)
			}
		}
	}
	return lines
}

// openAPI is the agent's description of itself, which its own tests hold true to the
// types that it encodes. Unlike any one answer, it has the optional fields too.
type openAPI struct {
	Paths map[string]struct {
		Get struct {
			Parameters []struct{ Name string }
			Responses  map[string]struct {
				Content map[string]struct{ Schema schema }
			}
		}
	}
	Components struct{ Schemas map[string]schema }
}

type schema struct {
	Ref            string `yaml:"$ref"`
	Type           string
	Enum, Required []string
	Items          *schema
	Properties     map[string]schema
}

func parseOpenAPI(t *testing.T, text string) (api openAPI) {
	if err := yaml.Unmarshal([]byte(text), &api); err != nil {
		t.Fatal(err)
	}
	return api
}

func (api openAPI) fields() (lines []string) {
	for route, item := range api.Paths {
		for _, parameter := range item.Get.Parameters {
			lines = append(lines, "route "+route+" ?"+parameter.Name)
		}
		if answer, ok := item.Get.Responses["200"].Content["application/json"]; ok {
			lines = append(lines, api.describe("field "+route+" ", answer.Schema)...)
		}
	}
	return lines
}

// describe names a field by the way to it, since a schema may be renamed.
func (api openAPI) describe(field string, s schema) []string {
	if s.Ref != "" {
		s = api.Components.Schemas[path.Base(s.Ref)]
	}
	lines := []string{strings.TrimSpace(field) + " " + s.Type}
	for _, value := range s.Enum {
		lines = append(lines, field+" may be "+value)
	}
	for _, name := range s.Required {
		lines = append(lines, field+"."+name+" is always there")
	}
	for name, property := range s.Properties {
		lines = append(lines, api.describe(field+"."+name, property)...)
	}
	if s.Items != nil {
		lines = append(lines, api.describe(field+"[]", *s.Items)...)
	}
	return lines
}

var (
	metricType   = regexp.MustCompile(`(?m)^# TYPE (\w+ \w+)`)
	metricSeries = regexp.MustCompile(`(?m)^(\w+)(\{.*\})? `)
	metricLabel  = regexp.MustCompile(`(\w+)="(?:[^"\\]|\\.)*"`)
)

func metrics(exposition string) (lines []string) {
	for _, family := range metricType.FindAllStringSubmatch(exposition, -1) {
		lines = append(lines, "metric "+family[1])
	}
	for _, series := range metricSeries.FindAllStringSubmatch(exposition, -1) {
		lines = append(lines, "metric "+series[1])
		for _, label := range metricLabel.FindAllStringSubmatch(series[2], -1) {
			lines = append(lines, "metric "+series[1]+"{"+label[1]+"}")
		}
	}
	return lines
}

func TestTheGuardSeesChangesToRoutes(t *testing.T) {
	try(t, "/api/v1/status application/json", func(text string) []string {
		route, mediaType, _ := strings.Cut(text, " ")
		mux := http.NewServeMux()
		mux.HandleFunc(route, func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Content-Type", mediaType) })
		server := httptest.NewServer(mux)
		defer server.Close()
		return routes(t, server.Listener.Addr().String(), []string{"/api/v1/status"})
	},
		change{"v1", "v2", "route /api/v1/status"},
		change{"json", "yaml", "route /api/v1/status application/json"},
		change{"json", "json; charset=utf-8", ""},
	)
}

func TestTheGuardSeesChangesToFields(t *testing.T) {
	const description = `
paths:
  /links:
    get:
      parameters: [{name: after}]
      responses: {"200": {content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Link"}}}}}}
components:
  schemas:
    Link: {type: object, required: [up], properties: {up: {type: boolean}, technology: {type: string, enum: [gsm, lte]}}}`
	try(t, description, func(text string) []string { return parseOpenAPI(t, text).fields() },
		change{"after", "since", "route /links ?after"},
		change{"technology", "kind", "[].technology string"},
		change{"boolean", "integer", "[].up boolean"},
		change{"[up]", "[]", "[].up is always there"},
		change{"gsm, ", "", "may be gsm"},

		change{"Link", "Peer", ""},
		change{"lte]}", "lte, umts]}, name: {type: string}", ""},
	)
}

func TestTheGuardSeesChangesToMetrics(t *testing.T) {
	const series = `tocsin_link_up{technology="gsm",link="a"} 1` + "\n"
	try(t, "# TYPE tocsin_link_up gauge\n"+series, metrics,
		change{"link_up", "peer_up", "metric tocsin_link_up"},
		change{"gauge", "counter", "metric tocsin_link_up gauge"},
		change{"link=", "peer=", "metric tocsin_link_up{link}"},
		change{series, "", "metric tocsin_link_up"},
		change{`"a"} 1`, `"b",role="standby"} 0`, ""},
	)
}
