// The overview: every unit, with a square for each bed and its worst alarm in words.

import { link } from './api.js';
import { fill, h, setAttribute } from './dom.js';
import { state } from './state.js';
import { alarmText, bedName, count, stars } from './words.js';

// The heights of a bed's square, in rem: the least, the least with room for words, and the most.
const [SMALLEST, WORDY, LARGEST] = [2, 4.5, 12];
// More beds than this scroll on any screen, so no larger square is tried.
const MOST_FITTED = 1000;
const MODES = { unknown: 'Not known', standby: 'Standby' };

/** @returns {View} */
export function overview() {
  const element = h('div', { class: 'overview' });
  /** @type {Map<string, {card: HTMLElement, shown?: Unit, failed?: boolean}>} */
  const cards = new Map();
  let bedCounts = '';
  const fit = () => fitSquares(element, [...state.units.values()].reduce((sum, unit) => sum + unit.beds.length, 0));
  const sizes = new ResizeObserver(fit);
  sizes.observe(element, { box: 'border-box' });
  return {
    element,
    close: () => sizes.disconnect(),
    update() {
      const failed = state.failure !== null;
      for (const unit of state.units.values()) {
        const entry = cards.get(unit.unit) ?? { card: element.appendChild(h('a', { class: 'card', href: link(unit.unit) })) };
        if (entry.shown !== unit || entry.failed !== failed) show(entry.card, unit, failed);
        cards.set(unit.unit, { card: entry.card, shown: unit, failed });
      }
      const counts = [...state.units.values()].map((unit) => unit.beds.length).join();
      if (counts !== bedCounts) fit();
      bedCounts = counts;
    },
  };
}

/**
 * Makes the squares as large as they can be while every unit is on screen.
 * @param {HTMLElement} element
 * @param {number} beds
 */
function fitSquares(element, beds) {
  const resize = (/** @type {number} */ size) => element.style.setProperty('--square', `${size}rem`);
  let [fits, overflows] = [SMALLEST, LARGEST];
  setAttribute(element, 'data-many', beds > MOST_FITTED);
  // A scroll bar left by a size that was too large would narrow the cards, and so keep itself there.
  element.style.overflowY = 'hidden';
  while (beds <= MOST_FITTED && overflows - fits > 0.1) {
    const size = (fits + overflows) / 2;
    resize(size);
    if (element.scrollHeight > element.clientHeight) overflows = size;
    else fits = size;
  }
  resize(fits);
  element.style.overflowY = element.scrollHeight > element.clientHeight ? 'scroll' : '';
  setAttribute(element, 'data-wordy', fits >= WORDY);
}

/** @type {(card: HTMLElement, unit: Unit, failed: boolean) => void} */
function show(card, unit, failed) {
  const alarms = [...unit.alarms.map((alarm) => ({ ...alarm, bed: '' })), ...unit.bed_alarms]
    .filter((alarm) => !alarm.notice).sort((a, b) => b.urgency - a.urgency);
  const [worst] = alarms;
  setAttribute(card, 'data-priority', worst?.priority);
  card.style.setProperty('--beds', String(unit.beds.length));
  card.style.setProperty('--columns', String(Math.min(unit.beds.length, Math.ceil(Math.sqrt(2 * unit.beds.length)))));
  card.style.setProperty('--letters', String(Math.max(...unit.beds.map((bed) => bed.length))));
  fill(card, [unit.beds, unit.standby, unit.lost, unit.simulated, alarms, failed], () => [
    h('div', { class: 'who' },
      h('bdi', { class: 'name' }, unit.unit),
      unit.simulated && h('span', { class: 'mark simulated' }, 'Simulated'),
      h('span', { class: 'dim' }, count(unit.beds.length, 'bed'))),
    h('div', { class: 'squares' }, unit.beds.map((bed) => {
      const alarm = alarms.find((a) => a.bed === bed);
      const mode = (unit.lost && 'unknown') || (unit.standby.includes(bed) && 'standby');
      const onclick = (/** @type {Event} */ event) => {
        event.preventDefault();
        location.hash = link(unit.unit, bed);
      };
      return h('i', { title: bedName(bed), 'data-priority': alarm?.priority, 'data-mode': mode, onclick },
        h('bdi', null, bed), alarm && h('b', { class: 'stars' }, stars(alarm.priority)), h('small', null, alarm ? alarmText(alarm) : mode && MODES[mode]));
    })),
    worst
      ? h('div', { class: 'banner', 'data-flash': worst.priority },
        h('b', { class: 'stars' }, stars(worst.priority)),
        h('span', null, worst.bed && `${bedName(worst.bed)}: `, alarmText(worst)),
        alarms.length > 1 && h('small', null, `+${alarms.length - 1}`))
      : h('div', { class: 'calm' }, failed ? 'No connection' : 'No alarms'),
  ]);
}
