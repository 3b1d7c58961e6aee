package oam

import (
	"bytes"
	"encoding/json"
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"path"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/tinylib/msgp/msgp"
	"go.yaml.in/yaml/v3"

	"github.com/tocsin/tocsin/docs"
	"github.com/tocsin/tocsin/internal/report"
)

type schema struct {
	Ref        string `yaml:"$ref"`
	Type       string
	Enum       []string
	Required   []string
	Items      *schema
	Properties map[string]schema
}

type openAPI struct {
	Paths      map[string]yaml.Node
	Components struct{ Schemas map[string]schema }
}

func described(t *testing.T) (api openAPI) {
	if err := yaml.Unmarshal([]byte(docs.OpenAPI), &api); err != nil {
		t.Fatal(err)
	}
	return api
}

func documents() []msgp.Encodable {
	return []msgp.Encodable{new(report.Status), new(report.Alarms), new(report.Events), new(report.History)}
}

// constantsOf reads the values of each named string type from the source of report.
func constantsOf(t *testing.T) map[string][]string {
	values := map[string][]string{}
	names, _ := filepath.Glob("../../../internal/report/*.go")
	for _, name := range names {
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		for node := range ast.Preorder(file) {
			if spec, ok := node.(*ast.ValueSpec); ok && spec.Type != nil && len(spec.Values) == 1 {
				typeName, named := spec.Type.(*ast.Ident)
				if literal, ok := spec.Values[0].(*ast.BasicLit); ok && named {
					values[typeName.Name] = append(values[typeName.Name], strings.Trim(literal.Value, `"`))
				}
			}
		}
	}
	return values
}

type schemaMaker struct {
	constants map[string][]string
	named     map[string]schema
}

func (m schemaMaker) of(t reflect.Type) schema {
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[time.Time]() || t == reflect.TypeFor[string]():
		return schema{Type: "string"}
	case kind == reflect.Pointer:
		return m.of(t.Elem())
	case kind == reflect.Slice || kind == reflect.Array:
		return schema{Type: "array", Items: new(m.of(t.Elem()))}
	case kind == reflect.Map:
		return schema{Type: "object"}
	case kind == reflect.Bool:
		return schema{Type: "boolean"}
	case kind == reflect.Float64:
		return schema{Type: "number"}
	case kind == reflect.String:
		m.named[t.Name()] = schema{Type: "string", Enum: m.constants[t.Name()]}
	case kind == reflect.Struct:
		s := schema{Type: "object", Properties: map[string]schema{}}
		for f := range t.Fields() {
			if name, optional := strings.CutSuffix(f.Tag.Get("json"), ",omitempty"); name != "-" {
				s.Properties[name] = m.of(f.Type)
				if !optional {
					s.Required = append(s.Required, name)
				}
			}
		}
		m.named[t.Name()] = s
	default:
		return schema{Type: "integer"}
	}
	return schema{Ref: "#/components/schemas/" + t.Name()}
}

func TestOpenAPIIsTrueToTheTypes(t *testing.T) {
	m := schemaMaker{constantsOf(t), map[string]schema{}}
	for _, d := range documents() {
		m.of(reflect.TypeOf(d))
	}
	if d := cmp.Diff(m.named, described(t).Components.Schemas, cmpopts.SortSlices(strings.Compare)); d != "" {
		t.Errorf("docs/openapi.yaml differs from the types (-types +file):\n%s", d)
	}
}

func TestEveryAlarmKindHasOneClass(t *testing.T) {
	var kinds []string
	for _, c := range report.AlarmClasses {
		kinds = append(kinds, string(c.Kind))
		if c.Severity == "" || c.EventType == "" || c.ProbableCause == "" {
			t.Errorf("the row %+v is incomplete", c)
		}
	}
	if d := cmp.Diff(constantsOf(t)["AlarmKind"], kinds, cmpopts.SortSlices(strings.Compare)); d != "" {
		t.Errorf("report.AlarmClasses differs from the kinds (-kinds +rows):\n%s", d)
	}
}

func TestOpenAPIHasEveryRoute(t *testing.T) {
	sources, _ := newSources(t)
	routes := slices.DeleteFunc(slices.Sorted(maps.Keys((&Server{Sources: sources}).routes())), func(route string) bool {
		return slices.Contains([]string{".css", ".js", ".svg"}, path.Ext(route))
	})
	if d := cmp.Diff(routes, slices.Sorted(maps.Keys(described(t).Paths))); d != "" {
		t.Error(d)
	}
}

// fill gives every field a value that is not empty.
func fill(v reflect.Value) {
	switch kind := v.Kind(); {
	case v.Type() == reflect.TypeFor[time.Time]():
		v.Set(reflect.ValueOf(time.Date(2026, 1, 2, 3, 4, 5, 6e6, time.UTC)))
	case kind == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem())
	case kind == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fallthrough
	case kind == reflect.Array:
		fill(v.Index(0))
	case kind == reflect.Struct:
		for _, field := range v.Fields() {
			fill(field)
		}
	case kind == reflect.Map:
		v.Set(reflect.ValueOf(map[string]string{"x": "y"}))
	case kind == reflect.String:
		v.SetString("x")
	case kind == reflect.Bool:
		v.SetBool(true)
	default:
		v.Set(reflect.ValueOf(7).Convert(v.Type()))
	}
}

func TestGeneratedEncodersAreUpToDate(t *testing.T) {
	for _, d := range documents() {
		fill(reflect.ValueOf(d).Elem())
		var ours bytes.Buffer
		theirs, err := json.Marshal(d)
		if err != nil || writeJSON(&ours, d) != nil {
			t.Fatal(err)
		}
		if d := cmp.Diff(string(theirs)+"\n", ours.String()); d != "" {
			t.Errorf("run go generate ./internal/report (-encoding/json +generated):\n%s", d)
		}
	}
}
