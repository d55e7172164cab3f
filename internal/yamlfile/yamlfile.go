// Package yamlfile reads a YAML file into a struct, strictly, and says of each
// mistake which line it is on and how to cure it.
//
// Keys are the fields' yaml tags. Every struct with a method Validate() error
// is checked, innermost first; an error that begins with the path of a key
// below it, as in "beds.2.name: ", points at that key's line. A string field
// tagged path:"true", or a list of them, is resolved against the file's folder.
package yamlfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Limits, which also stop aliases from multiplying a small file.
const (
	maxBytes  = 32 << 20
	maxValues = 2_000_000
	maxDepth  = 32
	// maxMarks bounds the parser's memory, as it builds all its nodes before any can be counted.
	maxMarks = 1_000_000
)

// Load reads the file at path into the struct that into points to.
func Load(path string, into any) error { return LoadAndCheck(path, into, nil) }

// LoadAndCheck is [Load], and then calls check, whose error is given a line as
// that of a Validate method is.
func LoadAndCheck(path string, into any, check func() error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, maxBytes+1))
	if err != nil {
		return err
	}
	if err := parse(text, filepath.Dir(path), into, check); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// Parse is [Load] for text whose paths are relative to dir.
func Parse(text []byte, dir string, into any) error { return parse(text, dir, into, nil) }

func parse(text []byte, dir string, into any, check func() error) error {
	if len(text) > maxBytes {
		return fmt.Errorf("the file is larger than %d MiB", maxBytes>>20)
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), text)
	if err != nil {
		return err
	}
	if err := checkText(text); err != nil {
		return err
	}
	var document, second yaml.Node
	documents := yaml.NewDecoder(bytes.NewReader(text))
	if err := documents.Decode(&document); errors.Is(err, io.EOF) {
		return errors.New("the file is empty")
	} else if err != nil {
		return syntaxError(err, text)
	}
	if err := documents.Decode(&second); err != nil && !errors.Is(err, io.EOF) {
		return syntaxError(err, text)
	} else if err == nil && !isNull(second.Content[0]) {
		return mistake(&second, "a second document begins here; remove the `---` and join the two")
	}
	r := reader{dir: dir}
	if err := r.read(document.Content[0], reflect.ValueOf(into).Elem(), "the file", 0); err != nil || check == nil {
		return err
	}
	if err := check(); err != nil {
		return cmp.Or(locate(document.Content[0], err), err)
	}
	return nil
}

// checkText refuses what must not reach the parser.
func checkText(text []byte) error {
	number, marks := 0, 0
	for line := range bytes.Lines(text) {
		number++
		if !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 {
			return fmt.Errorf("line %d: this is not UTF-8 text; save the file as UTF-8", number)
		}
		marks += countMarks(line)
		if marks > maxMarks {
			return fmt.Errorf("line %d: the file has more than %d keys, list entries and comments; shorten it", number, maxMarks)
		}
	}
	return nil
}

// countMarks counts the characters of a line that can begin a key, an entry or a comment.
func countMarks(line []byte) (marks int) {
	// A quote may end a text from an earlier line, and the others end a line for the parser.
	if trimmed := bytes.TrimSpace(line); bytes.HasPrefix(trimmed, []byte("#")) && !bytes.ContainsAny(trimmed, "\"'\r\u0085\u2028\u2029") {
		return 1
	}
	for _, c := range line {
		switch c {
		case ':', '-', ',', '[', '{', '?', '#':
			marks++
		}
	}
	return marks
}

var (
	syntaxLine  = regexp.MustCompile(`^yaml: line (\d+): `)
	pastedSpace = regexp.MustCompile(`^(-|(- +)?\w+:)\x{a0}`)
)

func syntaxError(err error, text []byte) error {
	// The parser blames tabs and what was pasted on other things, and other lines.
	number := 0
	for line := range strings.Lines(string(text)) {
		number++
		content := strings.TrimLeft(line, " \t\u00a0")
		if indent := line[:len(line)-len(content)]; strings.ContainsAny(indent, "\t\u00a0") && strings.TrimSpace(content) != "" {
			return fmt.Errorf("line %d: it is indented with a tab or a no-break space; use plain spaces", number)
		}
		if pastedSpace.MatchString(content) {
			return fmt.Errorf("line %d: a no-break space follows the colon or dash; use a plain space", number)
		}
		if strings.HasPrefix(line, "```") {
			return fmt.Errorf("line %d: ``` is not YAML; remove the lines that were copied with the example", number)
		}
	}
	line, cause := 1, strings.TrimPrefix(err.Error(), "yaml: ")
	if found := syntaxLine.FindStringSubmatch(err.Error()); found != nil {
		line, _ = strconv.Atoi(found[1])
		cause = err.Error()[len(found[0]):]
	}
	return fmt.Errorf("line %d: %s; check the indentation from here on, and put quotes round text that holds a colon", line, cause)
}

func mistake(at *yaml.Node, format string, args ...any) error {
	return fmt.Errorf("line %d: %w", at.Line, fmt.Errorf(format, args...))
}
