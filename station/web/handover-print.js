// The handover on paper. It has a tab of its own, because printing stops a page's
// scripts and the monitor's must go on.

import { h } from './dom.js';
import { aboutHandover, handoverSheet, isOfOneBed, loadHandover, periodChooser } from './handover-sheet.js';
import { dateAndTime, patientName } from './words.js';

const WIDTH = 760;

const query = new URLSearchParams(location.search);
const unit = query.get('unit') ?? '';
const main = /** @type {HTMLElement} */ (document.querySelector('main'));
const period = periodChooser(load, query.get('last'));

async function load() {
  period.disabled = true;
  main.replaceChildren(h('p', null, 'Preparing the sheet…'));
  try {
    query.set('last', period.value);
    const handover = await loadHandover(unit, query);
    const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
    const patient = isOfOneBed(handover) && patientName(handover.patients[0]?.patient);
    // A table's head is repeated on every page, so that a loose page says whose it is.
    main.replaceChildren(h('table', { class: 'paper' },
      h('thead', null, h('tr', null, h('td', null, h('h1', null, 'Handover: ', h('bdi', null, unit), patient && [' · ', h('bdi', null, patient)]), h('p', null, aboutHandover(handover))))),
      h('tbody', null, h('tr', null, h('td', null, handoverSheet(handover, WIDTH),
        h('p', { class: 'signatures' }, h('span', null, 'Handed over by'), h('span', null, 'Taken over by'), h('span', null, 'Time')),
        h('small', null, `Made ${dateAndTime(handover.to)}, ${zone}. It names patients: keep it safe. Plethora is not a certified medical device and has had no clinical study.`))))));
  } catch (error) {
    main.replaceChildren(h('p', { role: 'alert' }, `No handover. ${/** @type {Error} */ (error).message}`));
  }
  period.disabled = false;
}

document.querySelector('nav')?.append(h('button', { onclick: () => window.print() }, 'Print'), period, 'This tab does not monitor or alarm.');
load();
