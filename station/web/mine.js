// My patients: a nurse's own beds on a phone, and any alarm that has come to them.

import { isWithMe, newAnswers } from './answers.js';
import { link } from './api.js';
import { fill, h, setAttribute, setText } from './dom.js';
import { endShift, myShift, takeBeds } from './shifts.js';
import { mayAct, serverTime, state } from './state.js';
import { newTile } from './tile.js';
import { hourAndMinute } from './words.js';

const ENDS_SOON_MS = 15 * 60000;

/** @param {Shift} shift */
function shiftText({ until, second_to: secondTo, in_charge: inCharge }) {
  return [`Until ${hourAndMinute(until)}`, inCharge && 'in charge', secondTo && `second for ${secondTo.join(', ')}`].filter(Boolean).join(' · ');
}

/** @type {(unit: string, bed: string) => View} */
function newCard(unit, bed) {
  const [tile, answers] = [newTile(bed, link(unit, bed)), newAnswers({ unit, bed })];
  return {
    ...tile,
    element: h('li', null, tile.element, answers.element),
    update() {
      tile.update();
      answers.update(state.beds.get(bed)?.alarms ?? []);
    },
  };
}

/**
 * @param {string} unit
 * @returns {View}
 */
export function myPatientsView(unit) {
  const [summary, keys] = [h('p', { role: 'status' }), h('div', { class: 'buttons' })];
  const head = h('div', { class: 'shift panel' }, h('div', null, h('h1', null, 'My patients'), summary), keys);
  const [unitAnswers, list, empty] = [newAnswers({ unit, bed: '' }), h('ul'), h('p', { class: 'dim' })];
  /** @type {Map<string, View>} */
  const cards = new Map();

  /** @param {Entry} entry */
  const isMine = (entry) => entry.local || isWithMe(entry.alarm) || (myShift(unit)?.beds?.includes(entry.bed) ?? false);
  const unwatched = () => state.alarms.some(({ alarm }) => alarm.condition === 'no_station');

  /** @param {string[]} beds */
  function arrange(beds) {
    for (const [bed, card] of cards) {
      if (beds.includes(bed)) continue;
      card.close?.();
      cards.delete(bed);
    }
    for (const bed of beds) cards.set(bed, cards.get(bed) ?? newCard(unit, bed));
    fill(list, beds, () => beds.map((bed) => cards.get(bed)?.element));
  }

  /** @param {Shift | undefined} shift */
  function updateHead(shift) {
    setText(summary, shift ? shiftText(shift) : 'Not on shift');
    setAttribute(head, 'data-ends-soon', shift && Date.parse(shift.until) - serverTime() < ENDS_SOON_MS);
    const usable = mayAct() && state.units.get(unit)?.lost === false;
    fill(keys, [usable, Boolean(shift)], () => (usable ? [
      h('button', { class: !shift && 'primary', 'data-key': 'take', onclick: () => takeBeds(unit) }, shift ? 'Change' : 'Take beds'),
      shift && h('button', { 'data-key': 'end', onclick: () => endShift(unit) }, 'End shift'),
    ] : []));
  }

  return {
    element: h('div', { class: 'mine' }, head, unitAnswers.element, list, empty),
    // Off shift it is a station like any other. On shift it still sounds what no station does.
    get sounds() {
      return myShift(unit) && ((/** @type {Entry} */ entry) => isMine(entry) || unwatched());
    },
    update() {
      const shift = myShift(unit);
      const alarming = state.alarms.filter((entry) => entry.alarm.condition !== 'unit_lost' && isMine(entry));
      updateHead(shift);
      unitAnswers.update(alarming.filter((entry) => !entry.bed).map((entry) => entry.alarm));
      arrange([...new Set([...alarming.map((entry) => entry.bed), ...shift?.beds ?? []])].filter((bed) => state.beds.has(bed)));
      cards.forEach((card) => card.update());
      setAttribute(empty, 'hidden', cards.size > 0);
      setText(empty, shift ? 'A bed appears here when its alarm is passed on to you.' : 'Until you take beds, every alarm of the unit sounds here.');
    },
    draw: (now) => cards.forEach((card) => card.draw?.(now)),
    close: () => arrange([]),
  };
}
