package browser

import (
	"bufio"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"plethora/internal/testenv"
)

const bookedWard = `
units:
  - name: North
    beds:
      - {name: "1", source: {simulator: {}}}
      - {name: "2", source: {simulator: {}}, patient: {id: P2, family: Sample, given: Ben}}
interop:
  admissions: {listen: %q, senders: [{application: PAS}]}
`

func freeAddress(t *testing.T) string {
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	return socket.Addr().String()
}

func sendADT(t *testing.T, address, event, patient, bed string) {
	t.Helper()
	testenv.Eventually(t, patience, "the acceptance of "+event, func() bool {
		conn, err := net.Dial("tcp", address)
		if err != nil {
			return false
		}
		defer conn.Close()
		fmt.Fprintf(conn, "\x0bMSH|^~\\&|PAS||||||ADT^%s|1|P|2.5\rPID|||%s\rPV1||I|North^^%s\r\x1c\r", event, patient, bed)
		answer, _ := bufio.NewReader(conn).ReadString('\x1c')
		return strings.Contains(answer, "MSA|AA")
	})
}

func TestANurseAnswersTheHospitalsBookings(t *testing.T) {
	chromium, s, address := launch(t), build(t), freeAddress(t)
	s.config = filepath.Join(t.TempDir(), "ward.yaml")
	if err := os.WriteFile(s.config, fmt.Appendf(nil, bookedWard, address), 0o600); err != nil {
		t.Fatal(err)
	}
	s.start(t)
	sendADT(t, address, "A01", "P1||<b>Example^Ann||19800229|F", "1")
	sendADT(t, address, "A03", "P2", "2")
	d := open(t, chromium, s.url)
	d.await(`text('[data-bed="1"] .booking') === 'Booked: <b>Example, Ann'`, `text('[data-bed="2"] .booking') === 'Discharged?'`)

	d.tap(`[data-bed="1"]`)
	d.await(`text('.proposal').includes('no. P1')`)
	d.tap(key("proposal-identify"))
	d.await(`text('.patient') === '<b>Example, Ann'`, `!text('.proposal')`)

	d.goTo("#/North/2")
	d.await(`text('.proposal').includes('The probe is still on somebody')`, `!$('[data-key=proposal-discharge]')`)
	d.tap(key("proposal-dismiss"))
	d.await(`!text('.proposal')`, `text('.patient') === 'Sample, Ben'`)
}
