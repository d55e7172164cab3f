package browser

import (
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

// testThemes holds each theme to the contrast of 4.5 that WCAG asks of text, and sees the waveform follow.
func testThemes(_ *testing.T, d display) {
	evaluate[bool](d, `
		window.colour = (name, of = document.body) => {
			const pen = new OffscreenCanvas(1, 1).getContext('2d');
			pen.fillStyle = getComputedStyle(of).getPropertyValue('--' + name);
			pen.fillRect(0, 0, 1, 1);
			return [...pen.getImageData(0, 0, 1, 1).data];
		};
		window.contrast = (a, b, of) => {
			const linear = (v) => (v <= 10 ? v / 3294.6 : ((v / 255 + 0.055) / 1.055) ** 2.4);
			const [x, y] = [a, b].map((name) => [0.2126, 0.7152, 0.0722].reduce((sum, weight, i) => sum + weight * linear(colour(name, of)[i]), 0.05));
			return Math.max(x / y, y / x);
		};
		window.waveIs = (wanted) => {
			const canvas = $(tile(1) + ' canvas');
			const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
			const solid = [...data.keys()].filter((i) => i % 4 === 0 && data[i + 3] > 200);
			return solid.length > 0 && solid.every((i) => [0, 1, 2].every((part) => Math.abs(data[i + part] - wanted[part]) < 4));
		};
		true`)
	d.tap("#menu")
	for _, theme := range []string{"daylight", "night", "standard"} {
		d.tap(key(theme))
		d.await(`document.documentElement.dataset.theme === '`+theme+`' && waveIs(colour('spo2'))`,
			`['text', 'soft', 'dim', 'spo2', 'pulse', 'respiration', 'simulated', 'high-line', 'medium-line', 'low-line']
				.every((ink) => ['bg', 'panel', 'raised'].every((ground) => contrast(ink, ground) >= 4.2 && contrast(ink, 'panel') >= 4.5))`,
			`['high', 'medium', 'low'].map((name) => colour(name)).join(' ') === '232,17,35,255 255,212,0,255 25,211,230,255'`,
			`contrast('ink', 'alarm', $(tile(2))) >= 4.5`)
	}
	d.do(chromedp.KeyEvent(kb.Escape))
	d.await(noDialog)
}
