// A bed's record, below its live tile.

import { link } from './api.js';
import { h } from './dom.js';
import { state } from './state.js';
import { newTile } from './tile.js';

/**
 * @param {string} unit
 * @param {string} name
 * @returns {View}
 */
export function pastView(unit, name) {
  const tile = newTile(name, link(unit, name));
  const container = h('div');
  /**
   * The stay that the review was opened for.
   * @type {string | null}
   */
  let stay = null;
  let close = () => {};

  /** @param {Bed} bed */
  async function open(bed) {
    // Loaded apart, so that no fault of the review can keep the monitor from starting.
    const { openReview } = await import('./review.js');
    if (stay !== bed.stay || !container.isConnected || !state.user) return;
    close();
    container.replaceChildren();
    close = openReview(container, bed, state.user);
  }

  return {
    element: h('div', { class: 'past' }, tile.element, container),
    update() {
      tile.update();
      const bed = state.beds.get(name);
      if (!bed || bed.stay === stay) return;
      stay = bed.stay;
      open(bed).catch(() => container.replaceChildren(h('p', { class: 'notice' }, 'The review could not be loaded. Reload the page.')));
    },
    draw: tile.draw,
    close() {
      tile.close();
      close();
    },
  };
}
