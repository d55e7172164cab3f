// What staff have charted, drawn on a trend: the target behind SpO2, and rows for oxygen and notes.

import { svg } from './dom.js';
import { doseText, noteText, oxygenText, targetText } from './review-words.js';
import { dateAndTime } from './words.js';

const ROW = 19;
// Near enough for deciding whether a label fits.
const LETTER = 6.6;

/** @typedef {import('./review-record.js').History} History */
/** @typedef {{x: (time: number) => number, to: number}} Scale x stays within the plot */

/**
 * Gives each of a list of changes its left and right edge.
 * @template {{from: string}} Change
 * @param {Change[]} changes
 * @param {Scale} scale
 */
export const spans = (changes, { x, to }) => changes.map((change, i) => (
  { ...change, left: x(Date.parse(change.from)), right: x(i + 1 < changes.length ? Date.parse(changes[i + 1].from) : to) }));

/**
 * The values that a lane must show for the targets to be seen.
 * @param {History} history
 */
export const targetEnds = ({ targets }) => targets.filter(({ low }) => low > 0).flatMap(({ low, high }) => [low, high]);

/** @type {(history: History, scale: Scale, y: (value: number) => number) => SVGElement[]} */
export const drawTargets = ({ targets }, scale, y) => spans(targets, scale).filter(({ low }) => low > 0).map((target) => svg('path',
  { class: 'target', d: `M${target.left} ${y(target.high)}H${target.right}V${y(target.low)}H${target.left}z` },
  svg('title', null, `Target ${targetText(target)}`)));

/** @param {History} history */
export const rowsHeight = ({ oxygen, notes }) => ROW * [oxygen, notes].filter((list) => list.length > 0).length;

/**
 * The first of some texts that fits a width.
 * @param {number} width
 * @param {...string} texts
 */
const fitting = (width, ...texts) => texts.find((text) => text.length * LETTER < width) ?? '';

/**
 * Draws the rows from top down. Each note also gets a line up to plotTop.
 * @param {History} history
 * @param {Scale} scale
 * @param {number} plotTop
 * @param {number} top
 */
export function drawRows({ oxygen, notes }, scale, plotTop, top) {
  const middle = top + ROW / 2 + 2;
  const oxygenRow = spans(oxygen, scale).filter(({ device }) => device).map((given) => svg('g', { class: given.device === 'air' ? 'oxygen air' : 'oxygen' },
    svg('title', null, `${dateAndTime(given.from)} ${oxygenText(given)}`),
    svg('path', { d: `M${given.left} ${top + 4}h${Math.max(given.right - given.left - 1, 1)}v${ROW - 4}H${given.left}z` }),
    svg('text', { x: given.left + 4, y: middle + 1 }, fitting(given.right - given.left - 6, oxygenText(given), doseText(given)))));

  const level = middle + (oxygen.length > 0 ? ROW : 0);
  const places = [...notes.map(({ at }) => scale.x(Date.parse(at))), scale.x(scale.to)];
  const noteRow = notes.map((note, i) => {
    const [x, text, room] = [places[i], noteText(note), places[i + 1] - places[i] - 14];
    const letters = Math.floor(room / LETTER) - 2;
    return svg('g', { class: 'note' },
      svg('title', null, `${dateAndTime(note.at)} ${text}`),
      svg('line', { x1: x, x2: x, y1: plotTop, y2: top }),
      svg('path', { d: `M${x} ${level - 6}l5 10h-10z` }),
      svg('text', { x: x + 8, y: level }, fitting(room, text, ...(letters >= 4 ? [`${[...text].slice(0, letters).join('')}…`] : []))));
  });
  return svg('g', { class: 'charted' }, oxygenRow, noteRow);
}
