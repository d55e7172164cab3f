package browser

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"plethora/internal/testenv"
)

func TestOneTapAnswersADoubtAboutThePatient(t *testing.T) {
	testenv.Command(t, "chromium")
	s, chromium := build(t), launch(t)
	s.start(t)
	d := open(t, chromium, s.url)
	d.await(`text(tile(2) + ' .patient') === 'Desaturation'`, `(await json('units/Ward/beds/2/stays')).stays?.length === 1`)
	s.signal(t, syscall.SIGTERM)
	if err := s.process.Wait(); err != nil {
		t.Fatal(err)
	}
	if err := os.RemoveAll(filepath.Join(s.data, "bus")); err != nil {
		t.Fatal(err)
	}
	s.start(t)

	d.await(`text(tile(2) + ' .patient') === 'Last held: Desaturation'`, `text(tile(3) + ' .banner') === '** Confirm patient and limits'`)
	d.goTo("#/Ward/2")
	d.await(`text('.doubt-question').includes('Last held: Desaturation') && $('[data-key=reset]').disabled`)
	d.tap(key("join"))
	d.await(`text('.tile .patient') === 'Desaturation' && !text('aside').includes('Confirm patient')`,
		`(await json('units/Ward/beds/2/stays')).stays.length === 1`)

	d.goTo("#/Ward/1")
	d.await(`text('.doubt-question').includes('<img src=x') && !$('main img')`)
	d.tap(key("confirm"))
	d.await(`text('.tile .patient') === '' && !text('aside').includes('Confirm patient')`,
		`(await json('units/Ward/beds/1/stays')).stays.length === 2`)
}
