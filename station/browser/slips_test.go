package browser

import (
	"testing"

	"github.com/chromedp/chromedp"
)

// testAboard works a unit of one bed, whose patient has no name, on a 7-inch screen.
func testAboard(_ *testing.T, d display) {
	const (
		bed    = `(await json('units/Ambulance/beds/Stretcher'))`
		agree  = "dialog.question button:first-child"
		goBack = "dialog.question .primary"
	)
	d.do(chromedp.EmulateViewport(800, 480))
	d.goTo("#/Ambulance")
	d.await(`near('.bedside .spo2 .value', 95)`, `$('.bedside').scrollHeight <= $('.bedside').clientHeight`,
		`reachable('.spo2 .value') && reachable('.trend svg') && reachable('[data-key=pause]') && !reachable('[data-key=discharge]')`,
		`(window.stay = `+bed+`.stay)`)

	d.tap(key("settings"))
	d.enter("spo2_low", "58")
	d.tap(submit)
	d.await(`text('dialog.question').includes('SpO₂ low is 58')`)
	d.tap(goBack)
	d.await(`!$('dialog.question') && $('#spo2_low').value === '58' && ` + bed + `.settings.spo2_low === 90`)
	d.tap(submit)
	d.tap(agree)
	d.await(noDialog, `text('.spo2 .low') === '58' && $('.mark.custom')`)

	d.tap(key("child"))
	d.await(`text('.pulse .high') === '160' && !$('.mark.custom') && $('[data-key=child]').ariaPressed === 'true'`)

	d.tap(key("admit"))
	d.enter("family", "Example")
	d.tap(submit)
	d.await(`text('dialog.question h2') === 'The same patient, or a new one?'`)
	d.tap(agree)
	d.await(noDialog, `text('.patient') === 'Example' && `+bed+`.stay === stay`)

	d.tap(key("more"))
	d.await(`reachable('[data-key=discharge]') && /Since \d+ [A-Z][a-z]{2} 20\d\d, \d\d:\d\d/.test(text('aside'))`)

	d.await(`[89.7, 90.2, 79.6, 95.3, 94.6].map(await import('/limits.js').then(({ shown }) => (value) => ` +
		`shown(value, { prefix: 'spo2', highest: 100 }, { spo2_low: 90, spo2_very_low: 80, spo2_high: 95 }))).join() === '89,90,79,96,95'`)
	d.do(chromedp.EmulateViewport(1024, 600))
	d.goTo("#/Ward")
	d.await(liveValues)
}
