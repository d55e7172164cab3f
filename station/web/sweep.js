// Draws a trace as a monitor does: left to right, over the previous sweep.

import { h, setText } from './dom.js';
import { theme } from './theme.js';

// The height of the picture, in percent modulation. None is below 1 %, so a
// weak pulse looks weak.
const SCALES = [1, 2, 3, 5, 8, 12, 20, 40];
const NORMALISED_SCALES = Array.from({ length: 120 }, (_, i) => 1e-6 * 1.3 ** i);

/** @param {number} seconds how much to show if the picture is five times as wide as high */
export function newSweep(seconds) {
  const canvas = h('canvas');
  const label = h('span', { class: 'scale' });
  const element = h('div', { class: 'wave', 'aria-hidden': 'true' }, canvas, label);
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext('2d'));

  /** @type {import('./trace.js').Trace | undefined} */
  let shown;
  let run = 0;
  let span = seconds; // seconds across the picture
  let phase = 0; // added to the trace's time, so that all beds sweep in step
  let drawn = -Infinity; // the pixel column reached, counting through all sweeps
  let [scale, middle, scaled] = [0, 0, 0];
  let visible = true;
  let ink = { theme: /** @type {string | undefined} */ (undefined), colour: '' };

  const sizes = new ResizeObserver(([{ contentRect: box }]) => {
    canvas.width = Math.round(box.width * devicePixelRatio);
    canvas.height = Math.round(box.height * devicePixelRatio);
    span = Math.max(4, Math.min(12, Math.round(seconds * Math.sqrt(box.width / box.height / 5)))) || seconds;
    run = 0;
  });
  const sight = new IntersectionObserver((changes) => { visible = changes[changes.length - 1].isIntersecting; });
  sizes.observe(element);
  sight.observe(element);

  /**
   * Chooses the scale, and says whether it changed. It grows at once, and
   * shrinks only when the last seconds fit well into a smaller one.
   * @param {import('./trace.js').Trace} trace
   */
  function rescale(trace) {
    let [low, high] = [Infinity, -Infinity];
    for (let n = Math.floor((trace.time - 4) * trace.rate); n < (trace.time + 1) * trace.rate; n++) {
      const value = trace.at(n);
      if (value < low) low = value;
      if (value > high) high = value;
    }
    if (low > high) return false;
    const scales = trace.normalised ? NORMALISED_SCALES : SCALES;
    const fitting = (/** @type {number} */ room) => scales.find((s) => s >= (high - low) * room) ?? scales[scales.length - 1];
    const clipped = Math.max(high - middle, middle - low) > scale / 2 && high - low < scales[scales.length - 1];
    if (!clipped && fitting(1.4) >= scale && fitting(1) <= scale) return false;
    [scale, middle] = [fitting(1.15), (low + high) / 2];
    setText(label, trace.normalised ? 'Normalised' : `${scale} %`);
    label.className = trace.normalised ? 'scale' : 'scale true';
    return true;
  }

  /**
   * Paints the columns from one to another, which lie within one sweep.
   * @type {(trace: import('./trace.js').Trace, from: number, to: number) => void}
   */
  function paint(trace, from, to) {
    const { width, height } = canvas;
    const origin = Math.floor(from / width) * width;
    const perSample = width / span / trace.rate;
    const shift = phase * width / span;
    const thickness = Math.max(1.5 * devicePixelRatio, Math.min(height / 60, 3 * devicePixelRatio));
    pen.save();
    pen.beginPath();
    pen.rect(from - origin, 0, to - from, height);
    pen.clip();
    pen.clearRect(from - origin, 0, to - from, height);
    pen.beginPath();
    let down = false;
    for (let n = Math.floor((from - shift - thickness) / perSample); n <= Math.ceil((to - shift + thickness) / perSample); n++) {
      const share = Math.max(-0.5, Math.min(0.5, (trace.at(n) - middle) / scale));
      const [x, y] = [n * perSample + shift - origin, height / 2 - share * (height - thickness)];
      if (down && !Number.isNaN(y)) pen.lineTo(x, y);
      else if (!Number.isNaN(y)) pen.moveTo(x, y);
      down = !Number.isNaN(y);
    }
    Object.assign(pen, { strokeStyle: ink.colour, lineWidth: thickness, lineJoin: 'round', lineCap: 'round' });
    pen.stroke();
    pen.restore();
  }

  function wipe() {
    pen.clearRect(0, 0, canvas.width, canvas.height);
    drawn = -Infinity;
  }

  return {
    element,

    /**
     * @param {import('./trace.js').Trace | undefined} trace
     * @param {number} now
     */
    draw(trace, now) {
      const { width, height } = canvas;
      if (!trace?.flowing(now)) {
        if (shown) wipe();
        setText(label, '');
        shown = undefined;
        return;
      }
      const time = trace.advance(now);
      if (!visible || width === 0 || height === 0) return;
      if (trace !== shown || trace.run !== run) {
        [shown, run, phase, scale, scaled] = [trace, trace.run, now / 1000 - time, 0, 0];
        wipe();
      }
      if (ink.theme !== theme()) {
        ink = { theme: theme(), colour: getComputedStyle(canvas).getPropertyValue('--spo2') };
        wipe();
      }
      if (now - scaled > 250) {
        scaled = now;
        if (rescale(trace)) wipe();
      }
      const head = Math.floor((time + phase) / span * width);
      const gap = Math.ceil(width / 36);
      if (head <= drawn) return;
      for (let from = Math.max(drawn, head + gap - width); from < head;) {
        const to = Math.min(head, (Math.floor(from / width) + 1) * width);
        paint(trace, from, to);
        from = to;
      }
      pen.clearRect(head % width, 0, gap, height);
      pen.clearRect(head % width - width, 0, gap, height);
      drawn = head;
    },

    close() {
      sizes.disconnect();
      sight.disconnect();
    },
  };
}
