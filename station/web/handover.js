// The handover view. It is of one moment, so that no patient changes place while they are being talked about.

import { link, pageLink } from './api.js';
import { fill, h, setText } from './dom.js';
import { aboutHandover, handoverSheet, isOfOneBed, loadHandover, periodChooser } from './handover-sheet.js';
import { state } from './state.js';

const MARGINS = 44;

/**
 * @param {string} unit
 * @param {string} [bed] for one patient's sheet
 * @returns {View}
 */
export function handoverView(unit, bed = '') {
  const period = periodChooser(load);
  const [about, content] = [h('span', { class: 'dim', role: 'status' }), h('div')];
  const print = h('a', { class: 'button', target: '_blank', rel: 'noopener' }, 'Print');
  const changed = h('p', { class: 'problem', role: 'status' });
  const element = h('div', { class: 'page' },
    h('header', { class: 'page-bar' }, h('h1', null, 'Handover'), about, h('div', null, period, h('button', { onclick: load }, 'Refresh'), print)),
    changed, content);
  /** @type {import('./handover-sheet.js').Handover | undefined} */
  let shown;
  let loads = 0;

  async function load() {
    const mine = ++loads;
    print.href = `handover-print.html?${new URLSearchParams({ unit, bed, last: period.value })}`;
    setText(about, 'Loading…');
    try {
      const handover = await loadHandover(unit, bed, period.value);
      if (mine !== loads) return;
      shown = handover;
      setText(about, aboutHandover(handover));
      draw();
    } catch (error) {
      if (mine !== loads) return;
      shown = undefined;
      setText(about, '');
      content.replaceChildren(h('p', { class: 'problem', role: 'alert' }, `No handover. ${/** @type {Error} */ (error).message}`));
    }
  }

  function draw() {
    if (!shown) return;
    const alone = isOfOneBed(shown);
    const width = Math.max(300, element.clientWidth - MARGINS);
    fill(content, [shown.to, alone && width], () => [shown && handoverSheet(shown, width, (of) => [
      ...(alone ? [] : [h('a', { class: 'button', href: pageLink('handover', unit, of) }, 'Sheet')]),
      h('a', { class: 'button', href: link(unit, of, 'review') }, 'Review'),
    ])]);
  }

  function patientsHaveChanged() {
    const moved = shown?.patients.some((listed) => (state.beds.get(listed.bed)?.stay ?? listed.stay) !== listed.stay);
    return moved || shown?.empty.some((name) => state.beds.get(name)?.patient);
  }

  load();
  addEventListener('resize', draw);
  return {
    element,
    update: () => setText(changed, patientsHaveChanged() ? 'A patient has come or gone since this was made. Press Refresh.' : ''),
    close: () => removeEventListener('resize', draw),
  };
}
