// The handover view. It is of one moment, so that no patient changes place while they are being talked about.

import { link, pageLink } from './api.js';
import { attempt } from './dialog.js';
import { fill, h, setText } from './dom.js';
import { aboutHandover, handoverSheet, isOfOneBed, loadHandover, periodChooser } from './handover-sheet.js';
import { ask } from './review-record.js';
import { state } from './state.js';

const MARGINS = 44;

/**
 * @param {string} unit
 * @param {string} [bed] for one patient's sheet
 * @param {string} [stay] for that of an earlier patient
 * @returns {View}
 */
export function handoverView(unit, bed = '', stay = undefined) {
  const period = periodChooser(load);
  const [about, content] = [h('span', { class: 'dim', role: 'status' }), h('div')];
  const print = h('a', { class: 'button', target: '_blank', rel: 'noopener' }, 'Print');
  const earlier = h('button', { hidden: true, onclick: () => attempt(openEarlier()) }, 'Last patient');
  const changed = h('p', { class: 'problem', role: 'status' });
  const element = h('div', { class: 'page' },
    h('header', { class: 'page-bar' }, h('h1', null, 'Handover'), about, h('div', null, earlier, period, h('button', { onclick: load }, 'Refresh'), print)),
    changed, content);
  /** @type {import('./handover-sheet.js').Handover | undefined} */
  let shown;
  let loads = 0;

  async function load() {
    const mine = ++loads;
    const choice = new URLSearchParams({ unit, bed, last: period.value, ...(stay !== undefined && { stay }) });
    print.href = `handover-print.html?${choice}`;
    setText(about, 'Loading…');
    try {
      const handover = await loadHandover(unit, choice);
      if (mine !== loads) return;
      shown = handover;
      setText(about, aboutHandover(handover));
      draw();
      earlier.hidden = !isOfOneBed(handover) || stay !== undefined;
    } catch (error) {
      if (mine !== loads) return;
      shown = undefined;
      setText(about, '');
      content.replaceChildren(h('p', { class: 'problem', role: 'alert' }, `No handover. ${/** @type {Error} */ (error).message}`));
    }
  }

  /** A take-over empties an ambulance's bed, often before its crew has printed. */
  async function openEarlier() {
    const present = state.beds.get(shown?.patients[0]?.bed ?? shown?.empty[0] ?? '');
    if (!present) throw new Error('It is not known who is in the bed.');
    const { stays } = await ask(present, 'stays');
    // Between two patients the empty bed has a stay of its own.
    for (const one of stays.filter((/** @type {{stay: string}} */ other) => other.stay !== present.stay).slice(0, 3)) {
      const report = await ask(one, 'report', { last: period.value }).catch((error) => (error.status === 404 ? {} : Promise.reject(error)));
      if (report.patient || report.good_s + report.questionable_s > 0) return location.assign(pageLink('handover', unit, one.bed, one.stay));
    }
    throw new Error('No earlier patient was in this bed during the period.');
  }

  function draw() {
    if (!shown) return;
    const alone = isOfOneBed(shown);
    const width = Math.max(300, element.clientWidth - MARGINS);
    fill(content, [shown.to, alone && width], () => [shown && handoverSheet(shown, width, (of) => [
      ...(alone ? [] : [h('a', { class: 'button', href: pageLink('handover', unit, of) }, 'Sheet')]),
      h('a', { class: 'button', href: stay === undefined ? link(unit, of, 'review') : pageLink('record', unit, unit, of, stay) }, 'Review'),
    ])]);
  }

  function patientsHaveChanged() {
    const moved = shown?.patients.some((listed) => !listed.left && (state.beds.get(listed.bed)?.stay ?? listed.stay) !== listed.stay);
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
