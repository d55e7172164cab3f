package station

import (
	"bytes"
	"io/fs"
	"net/http"
	"path"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/parser"

	"plethora/docs"
)

// The content security policy allows no style attribute, which is how a column is otherwise aligned.
var markdown = goldmark.New(
	goldmark.WithExtensions(extension.NewTable(extension.WithTableCellAlignMethod(extension.TableCellAlignAttribute))),
	goldmark.WithParserOptions(parser.WithAutoHeadingID()),
)

// addManual serves the manual's pictures, and its pages as HTML. They hold no data, so they need no log-in.
func addManual(mux *http.ServeMux) {
	names, _ := fs.Glob(docs.Files, "*")
	for _, name := range names {
		mux.HandleFunc("GET /manual/"+name, func(w http.ResponseWriter, r *http.Request) {
			if path.Ext(name) != ".md" {
				http.ServeFileFS(w, r, docs.Files, name)
				return
			}
			page, err := renderManual(name)
			if err != nil {
				http.Error(w, err.Error(), http.StatusInternalServerError)
				return
			}
			w.Header().Set("Content-Type", contentTypes[".html"])
			_, _ = w.Write(page) // the reader may have gone
		})
	}
}

func renderManual(name string) ([]byte, error) {
	source, err := docs.Files.ReadFile(name)
	if err != nil {
		return nil, err
	}
	var page bytes.Buffer
	err = markdown.Convert(source, &page)
	return page.Bytes(), err
}
