// What covers the view while the server is lost, with the alarms that it last told of.

import { valueText } from './alarm-words.js';
import { fill, h, setAttribute } from './dom.js';
import { state } from './state.js';
import { alarmText, bedName, clock, stars } from './words.js';

const MOST_LISTED = 8;

/** @param {LastKnown} known */
function line({ unit, bed, patient, alarm }) {
  const where = [state.units.size > 1 && unit, bedName(bed), patient].filter(Boolean).join(' · ');
  return h('li', { 'data-priority': alarm.priority },
    h('b', null, stars(alarm.priority), ' ', h('bdi', null, where)), ': ',
    [alarmText(alarm), valueText(alarm), `since ${clock(alarm.since)}`].filter(Boolean).join(' '));
}

export function newCurtain() {
  const list = h('ul', { class: 'last-known' });
  const curtain = document.body.appendChild(h('div', { id: 'curtain', hidden: true },
    h('div', null, h('h1', null, 'Not monitoring'), h('p', null, 'The server does not answer. Check the patients in person.'), list,
      h('p', { class: 'dim' }, 'This page keeps trying, and will recover by itself.'))));
  return () => {
    const { failure, lastKnown } = state;
    setAttribute(curtain, 'hidden', failure?.condition !== 'server_lost');
    const more = lastKnown.length - MOST_LISTED;
    fill(list, failure?.id ?? '', () => (failure?.condition === 'server_lost' && state.units.size > 0 ? [
      h('li', null, `${lastKnown.length > 0 ? 'These beds were' : 'No bed was'} alarming when it was lost at ${clock(failure.since)}.`),
      lastKnown.slice(0, MOST_LISTED).map(line),
      more > 0 && h('li', null, `And ${more} more.`),
    ] : []));
  };
}
