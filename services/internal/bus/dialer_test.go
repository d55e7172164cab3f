package bus

import (
	"errors"
	"net"
	"testing"
)

func TestAServerIsReachedWithoutTheNameService(t *testing.T) {
	t.Parallel()
	server, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	_, port, _ := net.SplitHostPort(server.Addr().String())
	answers := make(chan error)
	defer close(answers)
	d := &dialer{lookUp: func(string) ([]string, error) { return []string{"127.0.0.1"}, <-answers }}
	reaches := func() bool {
		conn, err := d.Dial("tcp", "bus-1:"+port)
		return err == nil && conn.Close() == nil
	}
	answer := func(err error) {
		ended := d.refresh("bus-1")
		answers <- err
		<-ended
	}
	if reaches() {
		t.Fatal("a name that has never been answered was reached")
	}
	answer(nil) // late
	answer(errors.New("no such host"))
	if !reaches() {
		t.Error("the last address is forgotten while the name service fails and hangs")
	}
}
