// The record of one stay, wherever it was and whether or not its bed still exists.

import { h, setText } from './dom.js';
import { state } from './state.js';
import { bedName, date, patientName } from './words.js';

/**
 * @param {string} shown the unit that stays monitored; empty for all
 * @param {string} unit
 * @param {string} bed
 * @param {string} stay
 * @returns {View}
 */
export function recordView(shown, unit = '', bed = '', stay = '') {
  const [name, about, container] = [h('bdi', null, 'Record'), h('span', { class: 'dim' }), h('div')];
  const element = h('div', { class: 'record' }, h('header', { class: 'page-bar' }, h('h1', null, name), about), container);
  let close = () => {};

  async function open() {
    // Loaded apart, so that no fault of the review can keep the monitor from starting.
    const [{ openReview }, { ask }] = await Promise.all([import('./review.js'), import('./review-record.js')]);
    const { stays } = await ask({ unit, bed, stay }, 'stays');
    const found = stays.find((/** @type {{stay: string}} */ one) => one.stay === stay);
    if (!element.isConnected || !state.user) return;
    if (!found) throw new Error('Nothing has been recorded of this stay.');
    const { id, born } = found.patient ?? {};
    setText(name, patientName(found.patient) || 'Not named');
    setText(about, [id && `No. ${id}`, born && `born ${date(born)}`, `${unit}, ${bedName(bed)}`,
      shown && shown !== unit && `The alarms above are those of ${shown}`].filter(Boolean).join(' · '));
    close = openReview(container, found, state.user, true);
  }

  open().catch((error) => container.replaceChildren(h('p', { class: 'notice', role: 'alert' }, error.message)));
  return { element, update() {}, close: () => close() };
}
