package browser

import (
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"plethora/internal/testenv"
)

func TestANurseTakesBedsAndAnswersOnAPhone(t *testing.T) {
	testenv.Command(t, "chromium")
	s, chromium := build(t), launch(t)
	s.config = "testdata/paging.yaml"
	s.users(t, "add", "ann", "--role", "clinician")
	s.users(t, "add", "cat", "--role", "clinician")
	s.start(t)
	phoneOf := func(nurse string) display {
		d := open(t, chromium, s.url)
		d.do(chromedp.EmulateViewport(390, 760))
		d.enter("name", nurse)
		d.enter("password", password+kb.Enter)
		d.await(`$('.tile')`)
		d.tap("#menu")
		d.tap(`[data-key="my patients"]`)
		d.tap(key("take"))
		return d
	}
	const beds = `[...document.querySelectorAll('.mine .tile')].map((tile) => tile.dataset.bed).join()`

	cat := phoneOf("cat")
	cat.tap("[name=in_charge]")
	cat.tap(submit)
	cat.await(`text('.shift').includes('in charge')`)
	ann := phoneOf("ann")
	ann.tap(`[name=beds][value="1"]`)
	ann.tap(`[name=beds][value="2"]`)
	ann.await(`text('dialog').includes('Nurse in charge cat')`)
	ann.tap(submit)
	ann.await(beds+` === '1,2'`,
		`(await api('units/Ward/beds/2/configure', {revision: (await json('units/Ward/beds/2')).revision, set: {spo2_low: 94}})).ok`)
	ann.await(beds+` === '2,1'`, `text('li .answers').includes('Calling you') && sounding()`, `!(await json('units/Ward')).watched`)

	ann.tap("li " + key("decline"))
	cat.await(beds + ` === '2'`)
	cat.tap("li " + key("accept"))
	cat.await(`text('li .answers').includes('Accepted by you') && sounding()`)
	ann.goTo("#/Ward")
	ann.await(`text(tile(2) + ' .accepted') === 'cat' && sounding()`, `(await json('units/Ward')).watched`)
	ann.goTo("#/Ward/2")
	ann.await(`text('.answers').includes('Accepted by cat') && text('dl').includes('Nurse ann')`)

	cat.tap("li " + key("withdraw"))
	ann.await(`!text('.answers').includes('Accepted')`, `(await json('units/Ward')).alarms.some((alarm) => alarm.why.includes('every nurse has declined'))`)
	cat.await(beds + ` === '' && !text('.answers').includes('SpO')`)
	cat.tap(key("end"))
	cat.tap(submit)
	cat.await(`text('.shift').includes('Not on shift')`)
}
