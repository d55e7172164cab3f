package plethora_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// An assignment there is easily read as a part of the condition, and missed.
func TestNoStateChangesInTheInitialiserOfAnIf(t *testing.T) {
	files := token.NewFileSet()
	err := filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" || strings.HasSuffix(path, "_test.go") || strings.HasSuffix(path, "_gen.go") {
			return err
		}
		file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for node := range ast.Preorder(file) {
			if statement, ok := node.(*ast.IfStmt); ok && changesState(statement.Init) {
				t.Errorf("%s: give this assignment a line of its own", files.Position(statement.Pos()))
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

// changesState says whether a statement sets an existing variable other than err.
func changesState(statement ast.Stmt) bool {
	switch s := statement.(type) {
	case *ast.IncDecStmt:
		return true
	case *ast.AssignStmt:
		return s.Tok != token.DEFINE && slices.ContainsFunc(s.Lhs, func(target ast.Expr) bool {
			name, ok := target.(*ast.Ident)
			return !ok || name.Name != "err" && name.Name != "_"
		})
	}
	return false
}
