package browser

import (
	"context"
	"testing"

	"github.com/chromedp/chromedp"
)

// testReview looks back at bed 2 once it has alarmed, on a display of its own.
func testReview(t *testing.T, chromium context.Context, url string) {
	d := open(t, chromium, url+"/#/Ward/2/review")
	d.await(`text('.review-bar select').includes('Desaturation')`,
		`$('.review-trend .spo2 .course')?.getBBox().height > 10 && $('.review-trend rect[data-priority=medium]')`)
	evaluate[string](d, `[...document.querySelectorAll('.review-history button')].find((item) => item.innerText.includes('SpO2 low')).id = 'low'`)
	d.tap("#low")
	d.await(`text('.review-strip h2').startsWith('SpO2 low')`,
		`$('.review-strip .wave')?.getAttribute('d').split('L').length > 1000 && $('.review-strip .chosen[data-priority=medium]')`,
		`[...document.querySelectorAll('.review-strip .spo2')].some((shown) => parseInt(shown.textContent) > 80)`)

	d.tap(".review-download summary")
	const download = `(await (await fetch($('[data-format=csv]').href)).text())`
	d.await(`/spo2_low.*Desaturation/.test(` + download + `)`)
	d.tap(".review-download input")
	d.await(`(csv => csv.includes('spo2_low') && !csv.includes('Desaturation'))(` + download + `)`)

	d.do(chromedp.Navigate(evaluate[string](d, `$('.review-bar a[target]').href`)))
	d.await(`/SIMULATED.*Patient Desaturation.*Lowest SpO₂ 8\d %.*SpO2 low \(medium\) 1 .*A desaturation is.*not validated/.test(text('main'))`)
	d.do(chromedp.Navigate(url + "/review-report.html?unit=Ward&bed=1&stay="))
	d.await(`text('dd') === '<img src=x onerror=alert(1)>' && !$('main img')`)
}
