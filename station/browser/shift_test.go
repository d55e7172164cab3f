package browser

import (
	"context"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

// testShift goes through the views around the ward while bed 2 is in alarm, on a display of its own.
func testShift(t *testing.T, chromium context.Context, url string) {
	const alarming = `/Bed 2 SpO. low/.test(text('#alarm-bar'))`
	d := open(t, chromium, url+"/#/Ward")
	d.await(alarming)
	d.tap("#menu")
	d.tap(key("handover"))
	d.await(`/Desaturation.*First Worst Latest SpO₂ % 9\d \S+ 8\d .*below.*1 episode.*SpO₂ low/.test(text('article[data-bed="2"]'))`, alarming,
		`(beds => beds.indexOf('2') < beds.indexOf('1'))([...document.querySelectorAll('article')].map((one) => one.dataset.bed))`,
		`text('article[data-bed="1"] h2').includes('<img') && !$('main img')`)
	sheet := evaluate[string](d, `$('.page-bar a[target]').href`)

	d.goTo("#alarms/Ward")
	d.await(`/Bed 2 Desaturation \*\* SpO₂ low not ended sound paused by local after/.test(text('.past-alarms'))`, `text('.ranking').includes('Bed 2')`, alarming)
	d.choose("[name=bed]", "1")
	d.await(`$('.past-alarms') && !text('.past-alarms').includes('Bed 2')`)

	// Another unit's patient, who has left, is found without leaving this unit's alarms.
	d.await(`(await api('units/Recovery/beds/Cold/admit', {patient: {family: 'Exämple', id: '77'}})).ok`, `(await api('units/Recovery/beds/Cold/discharge', {})).ok`,
		`(await api('units/Recovery/beds/Cold/resume', {})).ok`,
		`(await (await api('patients/search', {text: '77'})).json()).patients.some((found) => !found.present)`)
	d.tap("#find")
	d.enter("patient", "EXAMP")
	d.await(`text('.found').includes('Was in Recovery')`)
	d.tap(".found .button")
	d.await(`text('.record h1') === 'Exämple' && text('.review-history').includes('Stay ended')`, alarming,
		`![location, ...performance.getEntriesByType('resource')].some((place) => /ex.{1,6}mp/i.test(place.href ?? place.name))`)

	d.goTo("#handover/Recovery")
	d.tap(".page-bar button:not([hidden]):first-child")
	d.await(`/Exämple.*No longer in this bed/.test(text('article'))`)

	d.do(chromedp.Navigate(sheet))
	d.await(`/Handover: Ward.*Desaturation.*Simulated.*Handed over by/.test(text('main'))`)
	d.do(chromedp.Navigate(url + "/handover-print.html?unit=Ambulance"))
	d.await(`/Stretcher.*First Worst Latest SpO₂ % 9\d .*No marks or notes/.test(text('main')) && $('.handover-trend .course')`)
}

// testChangeOfUser begins with medic logged in at the ambulance, and ends so.
func testChangeOfUser(d display, s *system) {
	const better = "plum orchard ladder"
	s.users(d.t, "add", "relief", "--role", "clinician", "--unit", "Ambulance")
	evaluate[bool](d, `(async () => {
		const { state } = await import('/state.js');
		window.blanked = false;
		new MutationObserver(() => { blanked ||= !$('.tile') || state.failure !== null; }).observe(document.body, { subtree: true, childList: true });
		return true;
	})()`)
	changeTo := func(name string) {
		d.tap("#menu")
		d.tap(`[data-key="change user"]`)
		d.enter("name", name)
		d.enter("password", password+kb.Enter)
		d.await(noDialog, `text('#menu') === '`+name+`'`)
	}
	changeTo("relief")
	d.tap("#menu")
	d.tap(`[data-key="change password"]`)
	d.enter("current", password)
	d.enter("new", better)
	d.enter("again", better+kb.Enter)
	d.await(noDialog, `(await json('session')).name === 'relief'`)
	changeTo("medic")
	if evaluate[bool](d, "blanked") {
		d.t.Error("the bed left the screen")
	}
}
