package browser

import (
	"context"
	"testing"

	"github.com/chromedp/chromedp"
)

// testReview looks back at bed 2 once it has alarmed, on a display of its own.
func testReview(t *testing.T, chromium context.Context, url string) {
	d := open(t, chromium, url+"/#/Ward/2")
	chartCare(d)
	d.goTo("#/Ward/2/review")
	d.await(`$('.review-trend .target') && $('.review-trend .histogram path') && document.querySelectorAll('.review-trend .note').length === 2`,
		`/<b>Example<.b> sat up.*Note by.*Suction.*Mark by/.test(text('.review-history')) && /SpO₂ low.*Lowest \d\d %/.test(text('.review-history'))`)
	d.await(`text('.review-bar select').includes('Desaturation')`,
		`$('.review-trend .spo2 .course')?.getBBox().height > 10 && $('.review-trend rect[data-priority=medium]')`)
	evaluate[string](d, `[...document.querySelectorAll('.review-history button')].find((item) => item.innerText.includes('SpO₂ low')).id = 'low'`)
	d.tap("#low")
	d.await(`text('.review-strip h2').startsWith('SpO₂ low')`,
		`$('.review-strip .wave')?.getAttribute('d').split('L').length > 1000 && $('.review-strip .chosen[data-priority=medium]')`,
		`[...document.querySelectorAll('.review-strip .spo2')].some((shown) => parseInt(shown.textContent) > 80)`)

	d.tap(".review-download summary")
	const download = `(await (await fetch($('[data-format=csv]').href)).text())`
	d.await(`/spo2_low.*Desaturation/.test(` + download + `)`)
	d.tap(".review-download input")
	d.await(`(csv => csv.includes('spo2_low') && csv.includes('suction') && !/Desaturation|Example/.test(csv))(` + download + `)`)

	d.do(chromedp.Navigate(evaluate[string](d, `$('.review-bar a[target]').href`)))
	d.await(`/SIMULATED.*Patient Desaturation.*not validated.*Lowest SpO₂ 8\d %.*SpO₂ low \(medium\) 1 .*A desaturation is/.test(text('main'))`,
		`/In target.*Time at each SpO₂.*Oxygen: Nasal cannula 2 L.min.*<b>Example<.b> sat up.*Episodes/.test(text('main'))`)
	d.do(chromedp.Navigate(url + "/review-report.html?unit=Ward&bed=1&stay="))
	d.await(`text('dd') === '<img src=x onerror=alert(1)>' && !$('main img')`)
}

// chartCare charts oxygen, a target, a mark and a note on an ambulance's screen.
func chartCare(d display) {
	d.do(chromedp.EmulateViewport(800, 480))
	d.await(`$('.charting')?.getBoundingClientRect().bottom <= innerHeight && text('.charting').includes('Not charted')`)
	d.tap(key("oxygen"))
	d.choose("dialog select", "nasal_cannula")
	d.enter("flow", "2")
	d.tap(submit)
	d.tap(key("target"))
	d.tap("dialog .charting-fields button")
	d.tap(submit)
	d.await(`/2 L.min.*94–98 %/.test(text('.charting'))`)
	d.tap(key("mark-suction"))
	d.await(`text('.toast') === 'Marked: Suction'`)
	d.tap(key("note"))
	d.enter("note", "<b>Example</b> sat up")
	d.tap(submit)
	d.await(`text('.toast') === 'The note is saved.'`)
	d.do(chromedp.EmulateViewport(1024, 600))
}
