// The overview: every unit, with a square for each bed and its worst alarm in words.

import { link } from './api.js';
import { fill, h, setAttribute } from './dom.js';
import { state } from './state.js';
import { alarmText, bedName, count, stars } from './words.js';

/** @returns {View} */
export function overview() {
  const element = h('div', { class: 'overview' });
  /** @type {Map<string, {card: HTMLElement, shown?: Unit, failed?: boolean}>} */
  const cards = new Map();
  return {
    element,
    update() {
      const failed = state.failure !== null;
      for (const unit of state.units.values()) {
        const entry = cards.get(unit.unit) ?? { card: element.appendChild(h('a', { class: 'card', href: link(unit.unit) })) };
        if (entry.shown !== unit || entry.failed !== failed) show(entry.card, unit, failed);
        cards.set(unit.unit, { card: entry.card, shown: unit, failed });
      }
    },
  };
}

/** @type {(card: HTMLElement, unit: Unit, failed: boolean) => void} */
function show(card, unit, failed) {
  const alarms = [...unit.alarms.map((alarm) => ({ ...alarm, bed: '' })), ...unit.bed_alarms].sort((a, b) => b.urgency - a.urgency);
  const [worst] = alarms;
  setAttribute(card, 'data-priority', worst?.priority);
  fill(card, [unit.beds, unit.standby, unit.lost, unit.simulated, alarms, failed], () => [
    h('div', { class: 'who' },
      h('bdi', { class: 'name' }, unit.unit),
      unit.simulated && h('span', { class: 'mark simulated' }, 'Simulated'),
      h('span', { class: 'dim' }, count(unit.beds.length, 'bed'))),
    h('div', { class: 'squares' }, unit.beds.map((bed) => {
      const alarm = alarms.find((a) => a.bed === bed);
      const mode = (unit.lost && 'unknown') || (unit.standby.includes(bed) && 'standby');
      return h('i', { title: bedName(bed), 'data-priority': alarm?.priority, 'data-mode': mode }, alarm && stars(alarm.priority));
    })),
    worst
      ? h('div', { class: 'banner', 'data-flash': worst.priority },
        h('b', { class: 'stars' }, stars(worst.priority)),
        h('span', null, worst.bed && `${bedName(worst.bed)}: `, alarmText(worst)),
        alarms.length > 1 && h('small', null, `+${alarms.length - 1}`))
      : h('div', { class: 'calm' }, failed ? 'No connection' : 'No alarms'),
  ]);
}
