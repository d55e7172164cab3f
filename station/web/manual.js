// The manual, shown below the alarm bar so that reading it stops no monitoring.

import { pageLink } from './api.js';
import { h } from './dom.js';

/**
 * Unlike fetch, this request parses HTML without the markup passing through a script.
 * @param {string} page
 * @returns {Promise<Document>}
 */
const load = (page) => new Promise((resolve, reject) => {
  const request = new XMLHttpRequest();
  request.open('GET', `manual/${encodeURIComponent(page)}.md`);
  request.responseType = 'document';
  request.onloadend = () => (request.status === 200 ? resolve(request.response) : reject(new Error(`The manual has no page ${page}.`)));
  request.send();
});

/**
 * @param {string} unit empty for all
 * @param {string} [page]
 * @param {string} [section]
 * @returns {Promise<View>}
 */
export async function manualView(unit, page = 'manual', section = '') {
  const { body } = await load(page);
  for (const picture of body.querySelectorAll('img')) picture.setAttribute('src', `manual/${picture.getAttribute('src')}`);
  // A link that left the manual would leave the monitor too, so it becomes text.
  for (const anchor of body.querySelectorAll('a')) {
    const inside = /^(?:([\w-]+)\.md)?(?:#(.*))?$/.exec(anchor.getAttribute('href') ?? '');
    if (inside) anchor.setAttribute('href', pageLink('manual', unit, inside[1] ?? page, inside[2] ?? ''));
    else anchor.replaceWith(...anchor.childNodes);
  }
  const headings = [...body.querySelectorAll('[id]')];
  const start = headings.find(({ id }) => id === section) ?? headings[0];
  headings.forEach((heading) => heading.removeAttribute('id')); // the monitor has ids of its own
  requestAnimationFrame(() => start?.scrollIntoView());
  return { element: h('article', { class: 'manual' }, [...body.childNodes]), update() {} };
}
