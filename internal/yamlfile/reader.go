package yamlfile

import (
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// reader fills a value from its node. The library's own decoder would not say
// which keys are allowed, nor where a value that fails validation stands.
type reader struct {
	dir string
	// values and their bytes have been read so far, counting each use of an alias.
	values, bytes int
}

func isNull(node *yaml.Node) bool { return node.ShortTag() == "!!null" }

func resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func (r *reader) read(node *yaml.Node, into reflect.Value, key string, depth int) error {
	r.values++
	if r.values > maxValues || depth > maxDepth {
		return mistake(node, "the file holds more than %d values, or nests deeper than %d", maxValues, maxDepth)
	}
	node = resolve(node)
	r.bytes += len(node.Value)
	if r.bytes > maxBytes {
		return mistake(node, "aliases make the file larger than %d MiB", maxBytes>>20)
	}
	_, custom := into.Addr().Interface().(yaml.Unmarshaler)
	switch kind := into.Kind(); {
	case custom:
		if err := node.Decode(into.Addr().Interface()); err != nil {
			return mistake(node, "%s: %w", key, err)
		}
		return validate(node, into)
	case kind == reflect.Pointer:
		if isNull(node) && into.Type().Elem().Kind() != reflect.Struct {
			return nil
		}
		into.Set(reflect.New(into.Type().Elem()))
		return r.read(node, into.Elem(), key, depth)
	case kind == reflect.Struct:
		if err := r.readStruct(node, into, key, depth); err != nil {
			return err
		}
		return validate(node, into)
	case isNull(node):
		return nil
	case kind == reflect.Map:
		into.Set(reflect.MakeMap(into.Type()))
		return r.eachPair(node, key, depth, func(name, value *yaml.Node) error {
			element := reflect.New(into.Type().Elem()).Elem()
			err := r.read(value, element, name.Value, depth+1)
			into.SetMapIndex(reflect.ValueOf(name.Value).Convert(into.Type().Key()), element)
			return err
		})
	case kind == reflect.Slice:
		if node.Kind != yaml.SequenceNode {
			return mistake(node, "%s must be a list; begin each entry with `- `", key)
		}
		into.Set(reflect.MakeSlice(into.Type(), len(node.Content), len(node.Content)))
		for i, entry := range node.Content {
			if err := r.read(entry, into.Index(i), "an entry of "+key, depth+1); err != nil {
				return err
			}
		}
		return nil
	default:
		return readScalar(node, into, key)
	}
}

func readScalar(node *yaml.Node, into reflect.Value, key string) error {
	if node.Kind != yaml.ScalarNode {
		return mistake(node, "%s must be a single value, not a list or keys", key)
	}
	want, text := "", strings.TrimSpace(node.Value)
	switch {
	case into.Type() == reflect.TypeFor[time.Duration]():
		d, err := time.ParseDuration(strings.ReplaceAll(text, " ", ""))
		into.SetInt(int64(d))
		if err != nil {
			want = "a time with its unit, such as 30s, 5m or 48h"
		}
	case into.Kind() == reflect.String:
		into.SetString(node.Value) // as typed: bed 01 is not bed 1
	case into.CanFloat():
		f, err := strconv.ParseFloat(text, 64)
		into.SetFloat(f)
		if err != nil || math.IsNaN(f) || math.IsInf(f, 0) {
			want = "a number, with a point for decimals"
		}
	case into.CanInt() || into.CanUint():
		// The library would read 010 as 8, and cut 1.5 to 1.
		if digits := strings.TrimLeft(text, "0"); digits != "" && digits[0] >= '1' && digits[0] <= '9' {
			text = digits
		}
		number := yaml.Node{Kind: yaml.ScalarNode, Value: text}
		if number.ShortTag() != "!!int" || number.Decode(into.Addr().Interface()) != nil {
			want = "a whole number in range"
		}
	case node.Decode(into.Addr().Interface()) != nil:
		want = "true or false"
	}
	if want != "" {
		return mistake(node, "%s is %.80q; write %s", key, node.Value, want)
	}
	return nil
}

// eachPair visits a mapping's keys, those merged in by << first.
func (r *reader) eachPair(node *yaml.Node, key string, depth int, visit func(name, value *yaml.Node) error) error {
	if node.Kind != yaml.MappingNode {
		return mistake(node, "%s must hold keys with values, as in `key: value`", key)
	}
	r.values++
	if r.values > maxValues || depth > maxDepth {
		return mistake(node, "merges nest too deeply")
	}
	seen := map[string]int{}
	for _, merging := range []bool{true, false} {
		for pair := range slices.Chunk(node.Content, 2) {
			name, value := resolve(pair[0]), pair[1]
			if (name.ShortTag() == "!!merge") != merging {
				continue
			}
			if line, twice := seen[name.Value]; twice {
				return mistake(name, "%s is given twice, also on line %d; keep one", name.Value, line)
			}
			seen[name.Value] = name.Line
			var err error
			if merging {
				err = r.eachPair(resolve(value), "<<", depth+1, visit)
			} else {
				err = visit(name, value)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

type field struct {
	value  reflect.Value
	isPath bool
}

func fieldsOf(of reflect.Value, fields map[string]field) {
	for i := range of.NumField() {
		f := of.Type().Field(i)
		switch name, options, _ := strings.Cut(f.Tag.Get("yaml"), ","); {
		case options == "inline":
			fieldsOf(of.Field(i), fields)
		case name != "" && name != "-":
			fields[name] = field{of.Field(i), f.Tag.Get("path") == "true"}
		}
	}
}

func (r *reader) readStruct(node *yaml.Node, into reflect.Value, key string, depth int) error {
	if isNull(node) {
		return nil
	}
	fields := map[string]field{}
	fieldsOf(into, fields)
	return r.eachPair(node, key, depth, func(name, value *yaml.Node) error {
		f, known := fields[name.Value]
		if !known {
			return mistake(name, "%s has no key %.80q; check its spelling and indentation. The keys there are: %s",
				key, name.Value, strings.Join(slices.Sorted(maps.Keys(fields)), ", "))
		}
		if err := r.read(value, f.value, name.Value, depth+1); err != nil {
			return err
		}
		if f.isPath {
			r.anchor(f.value)
		}
		return nil
	})
}

func (r *reader) anchor(path reflect.Value) {
	if path.Kind() == reflect.Slice {
		for i := range path.Len() {
			r.anchor(path.Index(i))
		}
	} else if path.String() != "" && !filepath.IsAbs(path.String()) {
		path.SetString(filepath.Join(r.dir, path.String()))
	}
}

func validate(node *yaml.Node, value reflect.Value) error {
	checked, ok := value.Addr().Interface().(interface{ Validate() error })
	if !ok {
		return nil
	}
	err := checked.Validate()
	if err == nil {
		return nil
	}
	if located := locate(node, err); located != nil {
		return located
	}
	return mistake(node, "%w", err)
}

// locate gives the line to an error that begins with the path of a key below node.
// For any other it returns nil.
func locate(node *yaml.Node, err error) (located error) {
	path, cause, found := strings.Cut(err.Error(), ": ")
	if !found || strings.Contains(path, " ") {
		return nil
	}
	line, key := node.Line, ""
	for step := range strings.SplitSeq(path, ".") {
		if _, notIndex := strconv.Atoi(step); notIndex != nil {
			key = step
		}
		if node != nil {
			node, line = child(node, step, line)
		}
	}
	return fmt.Errorf("line %d: %s: %s", line, key, cause)
}

// child returns the node under a key or an index with its line, or else nil and
// the line given.
func child(node *yaml.Node, step string, line int) (*yaml.Node, int) {
	if i, err := strconv.Atoi(step); err == nil && node.Kind == yaml.SequenceNode && i >= 0 && i < len(node.Content) {
		return resolve(node.Content[i]), node.Content[i].Line
	}
	if node.Kind == yaml.MappingNode {
		for pair := range slices.Chunk(node.Content, 2) {
			if pair[0].Value == step {
				return resolve(pair[1]), pair[0].Line
			}
		}
	}
	return nil, line
}
