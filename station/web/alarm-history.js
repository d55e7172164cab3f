// A unit's past alarms: which beds make the most, and how soon they are answered.

import { pageLink, request, unitPath } from './api.js';
import { h, setText } from './dom.js';
import { formatDuration } from './review-record.js';
import { answerText, episodeText, lasted } from './review-words.js';
import { state } from './state.js';
import { bedName, clock, count, date, dateAndTime, patientName, spelt, stars } from './words.js';

const [MOST_LISTED, MOST_RANKED] = [200, 8];
const FILTERS = {
  last: ['Period', ['12h', 'Last 12 hours'], ['1h', 'Last hour'], ['4h', 'Last 4 hours'], ['24h', 'Last 24 hours'], ['7d', 'Last 7 days']],
  bed: ['Bed', ['', 'All beds']],
  priority: ['Priority', ['', 'All priorities'], ['high', '*** High'], ['medium', '** Medium'], ['low', '* Low']],
  cause: ['Cause', ['', 'All causes'], ['patient', 'The patient'], ['equipment', 'A bed’s equipment'], ['unit', 'The whole unit']],
  condition: ['Alarm', ['', 'All alarms']],
};

/**
 * @param {string} unit
 * @returns {View}
 */
export function alarmHistoryView(unit) {
  const lists = Object.fromEntries(Object.entries(FILTERS).map(([name, [label, ...options]]) => [name,
    h('select', { name, 'aria-label': label, onchange: load }, options.map(([value, text]) => h('option', { value }, text)))]));
  const [period, content] = [h('span', { class: 'dim', role: 'status' }), h('div', { class: 'alarm-history' })];
  let loads = 0;

  /** @type {(name: string, value: string, text: string) => void} */
  function offer(name, value, text) {
    if (![...lists[name].options].some((option) => option.value === value)) lists[name].add(new Option(text, value));
  }

  /** @type {(name: string, value: string) => void} */
  function narrow(name, value) {
    lists[name].value = lists[name].value === value ? '' : value;
    load();
  }

  async function load() {
    const mine = ++loads;
    const query = new URLSearchParams(Object.entries(lists).map(([name, list]) => [name, list.value]).filter(([, value]) => value));
    setText(period, 'Loading…');
    try {
      const history = await request('GET', `${unitPath(unit)}/alarms?${query}`);
      if (mine !== loads) return;
      for (const { bed } of history.beds) offer('bed', bed, bedName(bed));
      for (const { condition, text } of history.conditions) offer('condition', condition, spelt(text));
      setText(period, `${dateAndTime(history.from)} to ${dateAndTime(history.to)}${history.simulated ? ' · Simulated' : ''}`);
      content.replaceChildren(
        h('div', null,
          answerTimes(history.answers),
          ranking('Noisiest beds', history.beds, (of) => [bedName(of.bed), () => narrow('bed', of.bed)]),
          ranking('Commonest alarms', history.conditions, (of) => [spelt(of.text), () => narrow('condition', of.condition)])),
        alarmList(unit, history));
    } catch (error) {
      if (mine !== loads) return;
      setText(period, '');
      content.replaceChildren(h('p', { class: 'problem', role: 'alert' }, /** @type {Error} */ (error).message));
    }
  }

  for (const bed of state.directory.find((known) => known.unit === unit)?.beds ?? []) offer('bed', bed, bedName(bed));
  load();
  return {
    element: h('div', { class: 'page' },
      h('header', { class: 'page-bar' }, h('h1', null, 'Alarm history'), period,
        h('div', null, Object.values(lists), h('button', { onclick: load }, 'Refresh'))),
      content),
    update() {},
  };
}

const duration = (/** @type {number | null} */ seconds) => (seconds === null ? '–' : formatDuration(seconds));
const headings = (/** @type {string[]} */ names) => h('tr', null, names.map((name) => h('th', { scope: 'col' }, name)));

/** @param {any[]} answers */
function answerTimes(answers) {
  return h('section', { class: 'panel answer-times' }, h('h2', null, 'Time to answer'),
    h('table', null, headings(['', 'Answered', 'Median', '9 in 10 within', 'Longest', 'Longest unanswered']),
      answers.map((of) => h('tr', { 'data-priority': of.priority },
        h('th', { scope: 'row' }, stars(of.priority), h('span', null, ` ${of.priority}`)), h('td', null, `${of.answered} of ${of.count}`),
        [of.median_s, of.p90_s, of.longest_s, of.longest_unanswered_s].map((seconds) => h('td', null, duration(seconds)))))),
    h('small', { class: 'dim' }, 'From an alarm’s start until somebody first acknowledged, accepted, paused or reset it.'));
}

/**
 * @param {string} title
 * @param {any[]} loads the noisiest first
 * @param {(of: any) => [string, () => void]} describe gives a row's name, and what a tap on it does
 */
function ranking(title, loads, describe) {
  return h('section', { class: 'panel ranking' }, h('h2', null, title),
    loads.length === 0 && h('p', { class: 'dim' }, 'None.'),
    loads.slice(0, MOST_RANKED).map((of) => {
      const [name, onclick] = describe(of);
      const parts = ['high', 'medium', 'low'].filter((priority) => of[priority] > 0).map((priority) => {
        const part = h('i', { 'data-priority': priority, title: `${of[priority]} ${priority}` });
        part.style.width = `${100 * of[priority] / loads[0].count}%`;
        return part;
      });
      return h('button', { onclick }, h('bdi', null, name), h('span', { class: 'bar' }, parts), h('b', null, of.count), h('span', { class: 'dim' }, duration(of.total_s)));
    }));
}

/** @type {(unit: string, history: any) => HTMLElement} */
function alarmList(unit, { alarms, total }) {
  /** @type {(alarm: any, i: number) => (HTMLElement | false)[]} */
  const rows = (alarm, i) => [
    (i === 0 || date(alarm.start) !== date(alarms[i - 1].start)) && h('tr', null, h('th', { colspan: 5, scope: 'rowgroup' }, date(alarm.start))),
    h('tr', { 'data-priority': alarm.priority },
      h('td', null, clock(alarm.start)),
      h('td', null, alarm.bed
        ? h('a', { href: pageLink('record', unit, unit, alarm.bed, alarm.stay) }, h('bdi', null, bedName(alarm.bed)), ' ', h('bdi', { class: 'dim' }, patientName(alarm.patient)))
        : 'Whole unit'),
      h('td', null, h('b', null, `${stars(alarm.priority)} ${episodeText(alarm)}`)),
      h('td', null, lasted(alarm)),
      h('td', { class: !alarm.answered && 'dim' }, answerText(alarm))),
  ];
  return h('section', { class: 'panel past-alarms' }, h('h2', null, count(total, 'alarm')),
    total > 0 && h('table', null, headings(['Began', 'Where', 'Alarm', 'Lasted', 'Answered']), alarms.slice(0, MOST_LISTED).flatMap(rows)),
    total > MOST_LISTED && h('p', { class: 'dim' }, `These are the latest ${MOST_LISTED}. The figures count them all. Use the filters to see others.`));
}
