// The alarm bar: always on screen, most urgent first.

import { silenceText, steady, valueText } from './alarm-words.js';
import { calmText } from './aboard.js';
import { pagingText } from './answers.js';
import { link } from './api.js';
import { act, closeDialog, openDialog } from './dialog.js';
import { fill, h, icon, setAttribute, setText } from './dom.js';
import { explanation } from './explain.js';
import { mayAct, pauseLocally, state } from './state.js';
import { alarmText, awaitsReset, bedName, clock, count, countdown, isDoubt, stars } from './words.js';

// The bar shows as many of these as fit whole.
const MOST_IN_BAR = 10;
const MOST_IN_LIST = 100;

/** @param {Entry} entry */
const place = ({ unit, bed }) => [(state.units.size > 1 || !bed) && unit, bed && bedName(bed)].filter(Boolean).join(' · ');

/** @param {Entry} entry */
const paused = (entry) => !entry.audible && !entry.alarm.notice && entry.pauseLeft > 0;

/**
 * What decides how an entry looks, leaving out its value and its countdown.
 * @param {Entry} entry
 */
const appearance = (entry) => [entry.key, steady(entry.alarm), paused(entry), place(entry)];

/**
 * Brings the value and the countdown in an entry's element up to date.
 * @param {Element} element
 * @param {Entry} entry
 */
function refresh(element, { alarm, bed, pauseLeft }) {
  const left = alarm.sounds_in ?? (alarm.acknowledged ? 0 : pauseLeft);
  const texts = { now: valueText(alarm, state.beds.get(bed)), left: left > 0 ? countdown(left) : '', silence: silenceText(alarm) };
  for (const [name, text] of Object.entries(texts)) {
    const part = element.querySelector(`.${name}`);
    if (part) setText(part, text);
  }
}

/**
 * @param {HTMLElement} bar
 * @param {() => void} changed is called when the operator has paused the page's own alarms
 */
export function newAlarmBar(bar, changed) {
  const chips = h('div', { class: 'chips' });
  const spoken = h('span', { class: 'spoken', role: 'alert' });
  const sounding = () => state.alarms.some((entry) => entry.local && entry.audible);
  const local = h('button', { id: 'local-pause', onclick() { pauseLocally(sounding()); changed(); } });
  const total = h('span');
  const list = h('ul', { class: 'alarm-list' });
  const all = h('button', { id: 'all-alarms', onclick: openList }, icon('bell'), total);
  bar.append(chips, spoken, local, all);

  function openList() {
    openDialog('All alarms', [list]);
    update();
  }

  /** @param {Entry} entry */
  const chip = (entry) => h(entry.bed ? 'a' : 'button', {
    class: 'banner', 'data-flash': !entry.alarm.notice && entry.alarm.priority, 'data-notice': entry.alarm.notice, 'data-key': entry.key,
    ...(entry.bed ? { href: link(entry.unit, entry.bed) } : { onclick: openList }),
  },
  !entry.alarm.notice && h('b', { class: 'stars' }, stars(entry.alarm.priority)),
  entry.unit && h('bdi', { class: 'place' }, place(entry)), h('span', null, alarmText(entry.alarm)), h('b', { class: 'now' }),
  entry.alarm.acknowledged && icon('check'), paused(entry) && icon('paused'), (paused(entry) || entry.alarm.acknowledged) && h('small', { class: 'left' }));

  function update() {
    const first = state.alarms.slice(0, MOST_IN_BAR);
    const calm = state.units.size > 0 ? calmText() : 'Not monitoring';
    fill(chips, [first.map(appearance), calm], () => (first.length > 0 ? first.map(chip) : [h('span', { class: 'calm' }, calm)]));
    first.forEach((entry, i) => refresh(chips.children[i], entry));
    setText(spoken, first[0] ? `${first[0].alarm.priority} priority: ${place(first[0])} ${alarmText(first[0].alarm)}` : '');
    setAttribute(all, 'hidden', state.alarms.length === 0);
    setAttribute(all, 'aria-label', `List ${count(state.alarms.length, 'alarm')}`);
    setText(total, String(state.alarms.length));
    setAttribute(local, 'hidden', !state.alarms.some((entry) => entry.local && entry.alarm.audible));
    setText(local, sounding() ? 'Pause sound' : 'End pause');
    if (!list.isConnected) return;
    const listed = state.alarms.slice(0, MOST_IN_LIST);
    const more = state.alarms.length - listed.length;
    fill(list, [listed.map(appearance), more], () => [
      listed.map(row), listed.length === 0 && h('li', { class: 'calm' }, calm), more > 0 && h('li', { class: 'calm' }, `${more} more: open a unit to see its own.`),
    ]);
    listed.forEach((entry, i) => refresh(list.children[i], entry));
  }
  return update;
}

/** @param {Entry} entry */
function row(entry) {
  const { alarm } = entry;
  /** @type {(label: string, action: string, body?: object) => HTMLElement} */
  const button = (label, action, body) => h('button', { type: 'button', 'data-key': action + entry.key, onclick: () => act(entry, action, body) }, label);
  const where = entry.bed ? h('a', { href: link(entry.unit, entry.bed), onclick: closeDialog }, place(entry)) : place(entry);
  return h('li', { 'data-priority': !alarm.notice && alarm.priority },
    h('b', null, !alarm.notice && h('span', { class: 'stars' }, stars(alarm.priority)), where, entry.unit && ': ', alarmText(alarm), h('span', { class: 'now' })),
    h('time', null, clock(alarm.since)),
    explanation(alarm),
    h('p', { class: 'silence' }),
    pagingText(alarm) && h('p', null, pagingText(alarm)),
    mayAct() && !entry.local && h('div', { class: 'buttons' },
      entry.audible && button('Pause sound', 'pause'),
      paused(entry) && button('End pause', 'unpause'),
      !alarm.acknowledged && button('Acknowledge', 'acknowledge', { alarms: [alarm.id] }),
      isDoubt(alarm) && !entry.bed && button('Confirm', 'confirm'),
      awaitsReset(alarm) && button('Reset', 'reset', { alarms: [alarm.id] })));
}
