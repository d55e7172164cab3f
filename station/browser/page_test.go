package browser

import (
	"fmt"
	"syscall"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"plethora/internal/testenv"
)

const (
	liveValues = `near(tile(1) + ' .spo2 .value', 97) && near(tile(1) + ' .pulse .value', 72)`
	serverLost = `text('#alarm-bar').includes('*** Server lost')`
	noDialog   = `!$('dialog')`
)

// TestPage is one shift on a ward. Its steps share a system and a Chromium,
// which are costly, and each builds on those before it.
func TestPage(t *testing.T) {
	testenv.Command(t, "chromium")
	s, chromium := build(t), launch(t)
	s.start(t)
	page := open(t, chromium, s.url)
	step := func(name string, do func(*testing.T, display)) {
		if !t.Run(name, func(t *testing.T) { do(t, page.in(t)) }) {
			t.FailNow()
		}
	}

	step("burst timing of the rendered sound", testSound)

	step("live values, limits, marks and a sweeping pleth", func(_ *testing.T, d display) {
		d.await(liveValues,
			`text(tile(1) + ' .spo2 .limits') === 'off 90' && /PI \d/.test(text(tile(1)))`,
			`/Resp\s*\/min/.test($(tile(1) + ' .respiration .label').textContent) && text(tile(1) + ' .respiration .limits') === 'off off'`,
			`/SpO2\s*%/.test($(tile(1) + ' .spo2 .label').textContent) && /\/min/.test($(tile(1) + ' .pulse .label').textContent)`,
			`/Simulated.*not validated/.test($(tile(1) + ' .marks').textContent)`,
			`inked(tile(1)) > 0.5 && /^\d+ %$/.test(text(tile(1) + ' .scale'))`)
	})

	step("a name is only text", func(_ *testing.T, d display) {
		d.await(`text(tile(1) + ' .patient') === '<img src=x onerror=alert(1)>' && !$('main img')`)
	})

	step("a page watches only once it can sound", func(_ *testing.T, d display) {
		d.await(`text('#no-sound').includes('Alarm sound is off') && !$('#no-sound').hidden && !(await json('units/Ward')).watched`,
			`text('#alarm-bar').includes('No station watching')`)
		d.tap("#no-sound")
		d.await(`$('#no-sound').hidden`, `(await json('units/Ward')).watched && !(await json('units/Ambulance')).watched`,
			`!text('#alarm-bar').includes('No station watching')`)
	})

	step("a desaturation turns its tile to alarm", func(_ *testing.T, d display) {
		d.await(`near(tile(2) + ' .spo2 .value', 84) && text(tile(2) + ' .banner') === '** SpO₂ low'`,
			`getComputedStyle($(tile(2) + ' .spo2')).backgroundColor === 'rgb(255, 212, 0)'`,
			`$(tile(2) + ' .banner').getAnimations()[0]?.effect.getTiming().duration === 2000`,
			`/^\*\* Bed 2 SpO₂ low 8\d %$/.test(text('#alarm-bar .banner')) && !$(tile(1)).dataset.priority && sounding()`,
			`[...document.querySelectorAll('.tile')].map((tile) => tile.dataset.bed).join() === '1,2,3,4'`)
	})

	step("each theme keeps its contrast and the alarms' colours", testThemes)

	step("the manual is read below the alarms", func(t *testing.T, _ display) {
		d := open(t, chromium, s.url+"/#/Ward")
		d.await(liveValues)
		d.tap("#menu")
		d.tap(key("manual"))
		d.await(`text('.manual').includes('Admit a patient') && $('.manual img').naturalWidth > 0`, `text('#alarm-bar').includes('SpO₂ low') && sounding()`)
		d.tap(`.manual a[href*="/breathing/"]`)
		d.await(`text('.manual h1') === 'Breathing rate' && !$('.manual a:not([href^="#manual/Ward/"])')`)
	})

	step("pause and acknowledge", func(_ *testing.T, d display) {
		const alarmed = `text('.tile .banner') === '** SpO₂ low'`
		d.tap(`.tile[data-bed="2"]`)
		d.tap(key("pause"))
		d.await(`/^1:\d\d$/.test(text('.tile .paused')) && !sounding() && ` + alarmed)
		d.tap(key("pause"))
		d.await(`$('.tile .paused').hidden && sounding()`, `loudness() > 0.3`)
		d.tap(key("acknowledge"))
		d.await(`/Acknowledged: sounds again in 1[45]:\d\d/.test(text('aside')) && /^1[45]:\d\d$/.test(text('.tile .paused')) && !sounding() && `+alarmed,
			`loudness() > 0.05 && loudness() < 0.15`, // the pulse tone
			`$('.trend [data-priority=medium]') && $('.trend .spo2 .course').getAttribute('d')`)
	})

	step("no crossed bell stands beside an alarm that sounds through a pause", func(_ *testing.T, d display) {
		d.tap(key("pause"))
		d.await(`text('[data-key=pause]').includes('End pause')`)
		d.tap(key("test"))
		d.await(`sounding() && $('.tile .paused').hidden`, `$('[data-key=pause] svg').innerHTML !== $('.tile .paused svg').innerHTML`)
		d.tap(key("acknowledge"))
		d.await(`(await api('units/Ward/beds/2/unpause', {})).ok`, `!text('#alarm-bar').includes('Alarm test')`)
	})

	step("a limit change reaches a second browser, whose stale edit is refused", func(t *testing.T, d display) {
		second := open(t, chromium, s.url+"/#/Ward/1")
		second.tap(key("settings"))
		second.enter("spo2_low", "92")
		d.goTo("#/Ward/1")
		d.await(liveValues)
		d.tap(key("settings"))
		d.enter("pulse_low", "130")
		d.tap(submit)
		d.await(`/Pulse low limit.*below Pulse high limit/.test(text('dialog .problem'))`)
		d.enter("pulse_low", "50")
		d.enter("spo2_low", "88")
		d.tap(submit)
		second.await(`text('.spo2 .low') === '88'`)
		second.tap(submit)
		second.await(`text('dialog .problem').includes('Somebody else') && $('#spo2_low').value === '88' && text('.spo2 .low') === '88'`)
		d.await(noDialog)
	})

	step("discharge, admit, standby and transfer", func(_ *testing.T, d display) {
		for _, bed := range []string{"4", "3"} {
			d.goTo("#/Ward/" + bed)
			d.await(`$('.bedside ' + tile(` + bed + `))`)
			d.tap(key("discharge"))
			d.tap(submit)
			d.await(noDialog, `text('.status').includes('Standby')`)
		}
		d.tap(key("admit"))
		d.enter("family", "Okafor")
		d.choose("[name=preset]", "child")
		d.tap(submit)
		d.await(noDialog, `text('.patient') === 'Okafor' && text('aside').includes('child')`)
		d.tap(key("standby"))
		d.choose("[name=minutes]", "30")
		d.tap(submit)
		d.await(noDialog, `text('.status') === 'Standby: 30 min left' && text('.spo2 .value') === '---'`)
		d.tap(key("standby"))
		d.await(`!text('.status').includes('Standby')`)
		d.tap(key("transfer"))
		d.choose("[name=bed]", "4")
		d.tap(submit)
		d.await(noDialog, `text(tile(4) + ' .patient') === 'Okafor'`)
	})

	step("an alarm's waveform, the download and the report", func(t *testing.T, _ display) { testReview(t, chromium, s.url) })

	step("the handover, the alarm history and a search, with the alarm on show", func(t *testing.T, _ display) { testShift(t, chromium, s.url) })

	step("the review keeps alarming, and the keyboard leads back", func(_ *testing.T, d display) {
		d.goTo("#/Ward/1/review")
		d.await(`$('.past > :last-child > *') && `+liveValues, `text('#alarm-bar').includes('Bed 2 SpO₂ low')`)
		d.do(chromedp.KeyEvent(kb.Escape))
		d.await(`$('.bedside')`)
	})

	step("a doubtful value carries the indicator and its reason", func(_ *testing.T, d display) {
		d.goTo("#/Recovery")
		d.await(`/\d+ ?\?/.test(text('.pulse .reading')) && /^\? \w/.test(text('.status'))`)
	})

	step("the overview watches all units, and an ambulance fills the screen", func(_ *testing.T, d display) {
		d.choose("#units", "#all")
		d.await(`text('.card').includes('Bed 2: SpO₂ low')`, `(await json('units/Ambulance')).watched`)
		d.tap(`.card[href="#/Ambulance"]`)
		d.await(`near('.bedside .spo2 .value', 95)`)
		d.choose("#units", "#/Ward")
		d.await(liveValues)
	})

	step("aboard, the view fits and the page asks before a slip", testAboard)

	step("a hidden tab still sounds and watches", func(t *testing.T, d display) {
		front, closeFront := chromedp.NewContext(d.ctx, chromedp.WithNewWindow(false))
		defer closeFront()
		display{t, front}.do(chromedp.Navigate("about:blank"))
		d.await(`document.hidden`, `(await api('units/Ward/beds/1/test', {})).ok`, `sounding() && document.title.includes('Bed')`,
			`await api('units/Ward/beds/1/acknowledge', {})`, `!sounding() && (await json('units/Ward')).watched`)
	})

	step("a frozen server blanks the page, which recovers unaided", func(t *testing.T, d display) {
		const blank = `[...document.querySelectorAll('.value')].every((value) => value.innerText === '---') && inked(tile(1)) === 0`
		d.await(`!document.hidden && inked(tile(1)) > 0`)
		s.signal(t, syscall.SIGSTOP)
		if !evaluate[bool](d, fmt.Sprintf("until(() => %s && %s, 10000)", serverLost, blank)) {
			t.Errorf("after 10 s the page shows: %s", evaluate[string](d, "text('body')"))
		}
		d.await(`document.querySelectorAll('.tile').length === 4 && !$('#curtain').hidden`, `loudness() > 0.65`,
			`$('#alarm-bar .banner').getAnimations()[0]?.effect.getTiming().duration === 500`)
		d.await(`/Bed 2 · Desaturation: SpO₂ low \(lowest 8\d %\) since \d\d:\d\d:\d\d/.test(text('#curtain'))`)
		d.tap("#local-pause")
		d.await(`!sounding() && /1:\d\d/.test(text('#alarm-bar'))`)
		s.signal(t, syscall.SIGCONT)
		d.await(liveValues + ` && $('#curtain').hidden && !` + serverLost)
	})

	logIn := func(d display, name string) {
		d.enter("name", name)
		d.enter("password", password+kb.Enter)
		d.await(`$('.tile')`)
	}
	refused := func(request string) string { return fmt.Sprintf("(await api(%s)).status === 403", request) }
	const (
		pause     = `'units/Ward/beds/1/pause', {}`
		loggedOut = `text('#alarm-bar').includes('*** Logged out') && $('.login') && !$('.tile') && sounding()`
	)

	step("a display is never logged out in silence", func(t *testing.T, d display) {
		s.users(t, "add", "wall", "--role", "viewer")
		d.await(loggedOut)
		d.enter("name", "wall")
		d.enter("password", "not the password"+kb.Enter)
		d.await(`text('.problem').includes('wrong') && (await api('beds')).status === 401`)
		logIn(d, "wall")
		d.await(`!text('#alarm-bar').includes('Logged out')`)
	})

	step("a viewer may not act, and is still logged in after a restart", func(t *testing.T, d display) {
		s.kill()
		d.await(serverLost)
		s.start(t)
		d.goTo("#/Ward/1")
		d.await(`$('.bedside') && `+liveValues, `$('[data-key=pause]').hidden && $('[data-key=settings]').hidden`, refused(pause), refused(`'users'`))
	})

	step("a clinician may not act on another unit, nor manage users", func(t *testing.T, d display) {
		s.users(t, "add", "medic", "--role", "clinician", "--unit", "Ambulance")
		s.users(t, "remove", "wall")
		d.await(loggedOut)
		d.goTo("#/Ambulance")
		logIn(d, "medic")
		d.tap(key("pause"))
		d.await(`!$('.tile .paused').hidden && text('#units') === 'Ambulance'`, refused(pause), refused(`'units/Ward/beds/1'`), refused(`'users'`))
	})

	step("the user and the password change while the bed stays on screen", func(_ *testing.T, d display) { testChangeOfUser(d, s) })

	step("an administrator manages users, but not beyond their units", func(t *testing.T, d display) {
		s.users(t, "set", "medic", "--role", "administrator")
		d.await(`(await import('/state.js')).state.user?.role === 'administrator'`)
		d.tap("#menu")
		d.tap(key("users"))
		d.tap("dialog .content > button")
		d.enter("name", "student")
		d.enter("password", password)
		d.tap(submit)
		d.await(`text('dialog .problem').includes('beyond their own units')`)
		d.tap("dialog [name=unit]")
		d.tap(submit)
		d.await(`text('dialog table').includes('student viewer Ambulance')`)
	})

	step("a page that did not arrive whole says so, and loads again", func(_ *testing.T, d display) {
		d.block("tile.js")
		d.do(chromedp.Reload())
		d.await(`text('main').includes('Not monitoring: the page has not started')`)
		d.block()
		d.awaitStart()
	})
}
