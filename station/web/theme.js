// The choice among the themes of theme.css. Each display keeps its own.

import { remembered } from './dom.js';

export const THEMES = { daylight: 'Daylight', standard: 'Standard', night: 'Night' };

const root = document.documentElement;

export const theme = () => root.dataset.theme;

/** @param {string} name */
export function chooseTheme(name) {
  root.dataset.theme = Object.keys(THEMES).includes(name) ? name : 'standard';
  remembered.set('theme', root.dataset.theme);
  document.querySelector('meta[name="theme-color"]')?.setAttribute('content', getComputedStyle(root).getPropertyValue('--bg'));
}

chooseTheme(remembered.get('theme'));
