// Finding a patient. What is typed goes only into a request's body, never into an address.

import { link, pageLink, request } from './api.js';
import { closeDialog, field, openDialog } from './dialog.js';
import { h, setText } from './dom.js';
import { bedName, date, dateAndTime, patientName } from './words.js';

/** @typedef {{unit: string, bed: string, stay: string, patient: Patient, present: boolean, since?: string, until?: string, simulated: boolean}} Found */

const TYPING_PAUSE_MS = 300;

/** @param {string} shown the unit on screen, which stays monitored; empty for all */
export function findPatient(shown) {
  const text = h('input', { type: 'search', name: 'patient', maxlength: 60, autofocus: true, autocapitalize: 'none', spellcheck: 'false', enterkeyhint: 'search' });
  const [list, note] = [h('ul', { class: 'found' }), h('p', { class: 'dim', role: 'status' })];
  const warning = h('p', { class: 'problem', role: 'alert' });
  let [timer, searches] = [0, 0];

  async function search(/** @type {number} */ mine) {
    try {
      const { patients, truncated, unsearched } = await request('POST', '/api/v1/patients/search', { text: text.value });
      if (mine !== searches) return;
      list.replaceChildren(...patients.map((/** @type {Found} */ found) => row(found, shown)));
      setText(note, (truncated && 'More patients match. Type more of the name or number.') || (patients.length === 0 ? 'Nobody was found in your units.' : ''));
      setText(warning, unsearched.length > 0 ? `The record does not answer, so patients who have left may be missing: ${unsearched.join(', ')}.` : '');
    } catch (error) {
      if (mine !== searches) return;
      setText(note, '');
      setText(warning, /** @type {Error} */ (error).message);
    }
  }

  text.addEventListener('input', () => {
    // The last search's patients must not pass for this one's.
    const wanted = /[\p{L}\p{N}]/u.test(text.value);
    list.replaceChildren();
    setText(warning, '');
    setText(note, wanted ? 'Searching…' : '');
    clearTimeout(timer);
    searches++;
    if (wanted) timer = setTimeout(search, TYPING_PAUSE_MS, searches);
  });
  openDialog('Find a patient', [field('Name or number', text), warning, note, list]).classList.add('find');
}

/** @type {(found: Found, shown: string) => HTMLElement} */
function row({ unit, bed, stay, patient, present, since, until, simulated }, shown) {
  const about = [patient.id && `No. ${patient.id}`, patient.born && `born ${date(patient.born)}`, simulated && 'Simulated'];
  const time = present ? since && `since ${dateAndTime(since)}` : until && `until ${dateAndTime(until)}`;
  /** @type {(label: string, href: string) => HTMLElement} */
  const button = (label, href) => h('a', { class: 'button', href, onclick: closeDialog }, label);
  return h('li', null,
    h('div', null,
      h('b', null, h('bdi', null, patientName(patient))), ' ', h('span', { class: 'dim' }, about.filter(Boolean).join(' · ')),
      h('p', null, present ? 'Now in ' : 'Was in ', h('bdi', null, unit), ', ', h('bdi', null, bedName(bed)), time && h('span', { class: 'dim' }, ` ${time}`))),
    // Opening a bed of another unit would stop this unit's alarms.
    present && (!shown || unit === shown) && button('Bed', link(unit, bed)),
    button('Record', pageLink('record', shown, unit, bed, stay)));
}
