// Command aide acts for the tests inside a deployment's network. It shares the
// other containers' disks, under /disks, and receives their traces and HL7.
package main

import (
	"bufio"
	"cmp"
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"

	collector "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	"google.golang.org/grpc"

	"plethora/recorder"
)

func main() {
	traces := &traceReceiver{}
	server := grpc.NewServer()
	collector.RegisterTraceServiceServer(server, traces)
	go func() { log.Fatal(server.Serve(listen(":4317"))) }()

	var received atomic.Int64
	go receiveHL7(listen(":2575"), &received)

	answer("GET /spans", func(*http.Request) (any, error) { return traces.all(), nil })
	answer("GET /hl7", func(*http.Request) (any, error) { return received.Load(), nil })
	answer("GET /audit/{path...}", func(r *http.Request) (any, error) { return audit(r.Context(), onDisk(r)) })
	answer("POST /fill/{path...}", func(r *http.Request) (any, error) { return nil, fill(onDisk(r)) })
	answer("POST /tear/{path...}", func(r *http.Request) (any, error) { return tear(onDisk(r)) })
	answer("POST /remove/{path...}", func(r *http.Request) (any, error) {
		if _, err := os.Stat(onDisk(r)); err != nil {
			return nil, err
		}
		return nil, os.RemoveAll(onDisk(r))
	})
	log.Fatal(http.Serve(listen(":9100"), nil))
}

func listen(address string) net.Listener {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		log.Fatal(err)
	}
	return listener
}

func answer(pattern string, work func(*http.Request) (any, error)) {
	http.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		result, err := work(r)
		if err == nil {
			err = json.NewEncoder(w).Encode(result)
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
		}
	})
}

func onDisk(r *http.Request) string { return filepath.Join("/disks", r.PathValue("path")) }

func audit(ctx context.Context, dir string) ([]recorder.Run, error) {
	record, err := recorder.Open(ctx, dir)
	if err != nil {
		return nil, err
	}
	defer record.Close()
	return record.Audit(ctx)
}

// fill makes a file grow until its disk is full.
func fill(path string) error {
	f, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer f.Close()
	for block := make([]byte, 1<<20); err == nil; {
		_, err = f.Write(block)
	}
	if errors.Is(err, syscall.ENOSPC) {
		return nil
	}
	return err
}

// tear cuts the newest block of each stream and Raft log below root in the middle
// of a message, and removes the index that knew better. It counts the blocks.
func tear(root string) (torn int, err error) {
	err = filepath.WalkDir(root, func(dir string, entry fs.DirEntry, err error) error {
		if err != nil || entry.Name() != "msgs" {
			return err
		}
		blocks, _ := filepath.Glob(filepath.Join(dir, "*.blk"))
		var newest string
		for _, block := range blocks {
			if cmp.Or(cmp.Compare(len(block), len(newest)), cmp.Compare(block, newest)) > 0 {
				newest = block
			}
		}
		info, err := os.Stat(newest)
		if newest == "" || err != nil || info.Size() == 0 {
			return nil //nolint:nilerr // an empty log has no tail
		}
		torn++
		return errors.Join(os.Truncate(newest, info.Size()-min(info.Size()/3, 20_001)), os.RemoveAll(filepath.Join(dir, "index.db")))
	})
	return torn, err
}

// receiveHL7 accepts every MLLP message.
func receiveHL7(listener net.Listener, received *atomic.Int64) {
	for {
		conn, err := listener.Accept()
		if err != nil {
			log.Fatal(err)
		}
		go func() {
			defer conn.Close()
			for in := bufio.NewReader(conn); ; received.Add(1) {
				message, err := in.ReadString('\x1c')
				fields := strings.Split(message, "|")
				if err != nil || len(fields) < 10 {
					return
				}
				fmt.Fprintf(conn, "\x0bMSH|^~\\&|||||||ACK|1|P|2.6\rMSA|AA|%s\r\x1c\r", fields[9])
			}
		}()
	}
}

type span struct {
	Trace, ID, Parent, Name string
	Overrun                 bool
}

// traceReceiver is OTLP's trace service. It keeps the latest spans.
type traceReceiver struct {
	collector.UnimplementedTraceServiceServer
	mu    sync.Mutex
	spans []span
}

func (t *traceReceiver) Export(_ context.Context, request *collector.ExportTraceServiceRequest) (*collector.ExportTraceServiceResponse, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, resource := range request.ResourceSpans {
		for _, scope := range resource.ScopeSpans {
			for _, s := range scope.Spans {
				id := hex.EncodeToString
				t.spans = append(t.spans, span{id(s.TraceId), id(s.SpanId), id(s.ParentSpanId), s.Name, s.GetStatus().GetMessage() != ""})
			}
		}
	}
	t.spans = t.spans[max(0, len(t.spans)-2000):]
	return &collector.ExportTraceServiceResponse{}, nil
}

func (t *traceReceiver) all() []span {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.spans
}
