package compat

import (
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"strings"
	"testing"
)

const module = "github.com/tocsin/tocsin/"

// goAPI reads the compiler's own account of each package that others can import.
func goAPI(t *testing.T, tr tree) []string {
	var public []string
	for line := range strings.Lines(run(t, string(tr), "go", "list", "-f", "{{if .GoFiles}}{{.Name}} {{.ImportPath}}{{end}}", "./...")) {
		if name, path, _ := strings.Cut(strings.TrimSpace(line), " "); name != "main" && !isInternal(path) {
			public = append(public, path)
		}
	}
	compiled := map[string]string{}
	for line := range strings.Lines(run(t, string(tr), append([]string{"go", "list", "-export", "-f", "{{.ImportPath}} {{.Export}}"}, public...)...)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		compiled[path] = file
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })

	a := api{seen: map[*types.TypeName]bool{}}
	for _, path := range public {
		pkg, err := packages.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		a.addPackage(pkg)
	}
	return a.lines
}

func isInternal(path string) bool { return strings.Contains(path+"/", "/internal/") }

// An api gathers what programs can rely on, spelt so that no harmless edit changes it.
type api struct {
	lines []string
	seen  map[*types.TypeName]bool
}

func (a *api) addf(format string, args ...any) {
	a.lines = append(a.lines, fmt.Sprintf(format, args...))
}

// qualified leaves out where an internal package is, since it may move.
func qualified(o types.Object) string {
	switch pkg := o.Pkg(); {
	case pkg == nil:
		return o.Name()
	case isInternal(pkg.Path()):
		return "internal/" + pkg.Name() + "." + o.Name()
	default:
		return strings.TrimPrefix(pkg.Path(), module) + "." + o.Name()
	}
}

func (a *api) addPackage(pkg *types.Package) {
	for _, name := range pkg.Scope().Names() {
		if !token.IsExported(name) {
			continue
		}
		switch o := pkg.Scope().Lookup(name).(type) {
		case *types.Const:
			a.addf("%s const %s = %s", qualified(o), a.spell(o.Type()), o.Val().ExactString())
		case *types.Var:
			a.addf("%s var %s", qualified(o), a.spell(o.Type()))
		case *types.Func:
			a.addf("%s %s", qualified(o), a.spell(o.Type()))
		case *types.TypeName:
			a.addType(o)
		}
	}
}

func (a *api) addType(o *types.TypeName) {
	if a.seen[o] {
		return
	}
	a.seen[o] = true
	name, t := qualified(o), o.Type()
	if types.Comparable(t) {
		a.addf("%s is comparable", name)
	}
	if s, ok := t.Underlying().(*types.Struct); ok {
		a.addf("%s type struct", name)
		a.addFields(name, s, true)
	} else {
		a.addf("%s type %s", name, a.spell(t.Underlying()))
	}
	if types.IsInterface(t) {
		return
	}
	for receiver, t := range map[string]types.Type{"value": t, "pointer": types.NewPointer(t)} {
		for method := range types.NewMethodSet(t).Methods() {
			if method.Obj().Exported() {
				a.addf("%s.%s %s method %s", name, method.Obj().Name(), receiver, a.spell(method.Type()))
			}
		}
	}
}

// addFields tells own fields from promoted ones, which a literal cannot name.
func (a *api) addFields(name string, s *types.Struct, own bool) {
	for field := range s.Fields() {
		if field.Exported() {
			a.addf("%s.%s selects %s", name, field.Name(), a.spell(field.Type()))
			if own {
				a.addf("%s.%s is a field", name, field.Name())
			}
		}
		if inner, ok := field.Type().Underlying().(*types.Struct); ok && field.Embedded() {
			a.addFields(name, inner, false)
		}
	}
}

// spell writes a type with no aliases or parameter names. It adds each of our types
// that it meets: a program can use one that it cannot name.
func (a *api) spell(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		if pkg := t.Obj().Pkg(); pkg != nil && strings.HasPrefix(pkg.Path(), module) {
			a.addType(t.Obj())
		}
		name := qualified(t.Obj())
		for argument := range t.TypeArgs().Types() {
			name += "[" + a.spell(argument) + "]"
		}
		return name
	case *types.Basic:
		return types.Typ[t.Kind()].Name()
	case *types.Pointer:
		return "*" + a.spell(t.Elem())
	case *types.Slice:
		return "[]" + a.spell(t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), a.spell(t.Elem()))
	case *types.Map:
		return "map[" + a.spell(t.Key()) + "]" + a.spell(t.Elem())
	case *types.Chan:
		return map[types.ChanDir]string{types.SendRecv: "chan ", types.SendOnly: "chan<- ", types.RecvOnly: "<-chan "}[t.Dir()] + a.spell(t.Elem())
	case *types.Signature:
		return a.spellFunc(t)
	case *types.Interface:
		return a.spellInterface(t)
	default:
		return t.String()
	}
}

func (a *api) spellFunc(f *types.Signature) string {
	list := func(vars *types.Tuple) string {
		var each []string
		for v := range vars.Variables() {
			each = append(each, a.spell(v.Type()))
		}
		return strings.Join(each, ", ")
	}
	parameters := list(f.Params())
	if f.Variadic() {
		parameters += "..."
	}
	return strings.TrimSuffix(fmt.Sprintf("func(%s) (%s)", parameters, list(f.Results())), " ()")
}

// spellInterface puts all methods in one line, since a new one breaks every outside
// implementation. Once there is an unexported method, more of those do no harm.
func (a *api) spellInterface(i *types.Interface) string {
	var methods []string
	sealed := ""
	for method := range i.Methods() {
		if method.Exported() {
			methods = append(methods, method.Name()+" "+a.spell(method.Type()))
		} else {
			sealed = "sealed "
		}
	}
	return sealed + "interface{" + strings.Join(methods, "; ") + "}"
}

func TestTheGuardSeesChangesToGo(t *testing.T) {
	const source = `package p
		const Most = 15
		var Default Cell
		type Cell struct{ LAC uint16; Area; State state }
		type Area struct{ TAC int }
		type state struct{ Up bool }
		func (c Cell) Name() string { return "" }
		type Radio interface{ Start(cell Cell) error }
		func Open(name string, more ...byte) (r Radio) { return }`
	try(t, source, func(text string) []string {
		files := token.NewFileSet()
		file, err := parser.ParseFile(files, "p.go", text, 0)
		if err != nil {
			t.Fatal(err)
		}
		pkg, err := new(types.Config).Check(module+"p", files, []*ast.File{file}, nil)
		if err != nil {
			t.Fatal(err)
		}
		a := api{seen: map[*types.TypeName]bool{}}
		a.addPackage(pkg)
		return a.lines
	},
		change{"Most", "most", "p.Most const"},
		change{"= 15", "= 16", "p.Most const"},
		change{"Default Cell", "Default *Cell", "p.Default var"},
		change{"LAC uint16", "LAC uint32", "p.Cell.LAC"},
		change{"LAC uint16", "LAC uint16; More []int", "p.Cell is comparable"},
		change{"Area;", "Area Area;", "p.Cell.TAC"},
		change{"Up bool", "Down bool", "p.state.Up"},
		change{"(c Cell)", "(c *Cell)", "p.Cell.Name value method"},
		change{"error }", "error; Stop() }", "p.Radio type"},
		change{"error }", "error; stop() }", "p.Radio type"},
		change{"...byte", "[]byte", "p.Open"},
		change{"name string", "name string, n int", "p.Open"},

		change{"LAC uint16", "LAC uint16; CI uint16", ""},
		change{"name string, more ...byte", "path string, rest ...uint8", ""},
		change{"const Most", "func (Cell) New() {}; const Least = 1; const Most", ""},
		change{"type Radio interface{", "type Radio interface{ starter }; type starter interface{", ""},
	)
}
