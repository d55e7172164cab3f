package release

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// set holds names, such as a command's flags or the keys of an answer.
type set map[string]bool

// lacking names what is in released but not in current.
func lacking(released, current set) error {
	if len(released) == 0 {
		return errors.New("found nothing in the release to compare with")
	}
	gone := slices.DeleteFunc(slices.Sorted(maps.Keys(released)), func(name string) bool { return current[name] })
	if len(gone) > 0 {
		return fmt.Errorf("released, but gone: %s", strings.Join(gone, "; "))
	}
	return nil
}

// shape lists the path of every key in some JSON values, and the type of each
// that is not null.
func shape(text string) (set, error) {
	paths := set{}
	var visit func(path string, value any)
	visit = func(path string, value any) {
		paths[path] = true
		switch value := value.(type) {
		case map[string]any:
			for key, child := range value {
				visit(path+"."+key, child)
			}
		case []any:
			for _, child := range value {
				visit(path+"[]", child)
			}
		case nil:
		default:
			paths[fmt.Sprintf("%s (%T)", path, value)] = true
		}
	}
	for values := json.NewDecoder(strings.NewReader(text)); values.More(); {
		var value any
		if err := values.Decode(&value); err != nil {
			return nil, fmt.Errorf("%w in %.200q", err, text)
		}
		visit("$", value)
	}
	return paths, nil
}

// keepsShape says which keys of the release's JSON the current one lacks.
func keepsShape(released, current string) error {
	before, errBefore := shape(released)
	after, errAfter := shape(current)
	return errors.Join(errBefore, errAfter, lacking(before, after))
}

// contains says where a decoded document lacks something of the released one,
// or differs from it. It may have more keys, and more entries between a list's.
func contains(path string, released, current any, ignoredKeys ...string) error {
	switch released := released.(type) {
	case map[string]any:
		current, _ := current.(map[string]any)
		var errs []error
		for _, key := range slices.Sorted(maps.Keys(released)) {
			if !slices.Contains(ignoredKeys, key) {
				errs = append(errs, contains(path+"."+key, released[key], current[key], ignoredKeys...))
			}
		}
		return errors.Join(errs...)
	case []any:
		rest, _ := current.([]any)
		for i, entry := range released {
			at := slices.IndexFunc(rest, func(other any) bool { return contains("", entry, other, ignoredKeys...) == nil })
			if at < 0 {
				return fmt.Errorf("%s lacks its entry %d: %.400s", path, i, fmt.Sprint(entry))
			}
			rest = rest[at+1:]
		}
	default:
		if released != current {
			return fmt.Errorf("%s was %v, and is %.200s", path, released, fmt.Sprint(current))
		}
	}
	return nil
}

// keepsColumns checks that the released CSV's columns come first in the current one.
func keepsColumns(released, current string) error {
	before, _, _ := strings.Cut(released, "\n")
	after, _, _ := strings.Cut(current, "\n")
	if !strings.HasPrefix(strings.TrimSpace(after)+",", strings.TrimSpace(before)+",") {
		return fmt.Errorf("the columns were\n%s\nand are\n%s", before, after)
	}
	return nil
}
