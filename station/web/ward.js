// The ward view: every bed of a unit, each always in the same place.

import { link } from './api.js';
import { h } from './dom.js';
import { state } from './state.js';
import { newTile } from './tile.js';

const MOST_ON_SCREEN = 48;
const [LEAST_WIDTH, LEAST_HEIGHT, GAP] = [150, 92, 6];
const SCROLLING_WIDTH = 220;

/**
 * The grid that gives the largest numbers. If the beds do not fit at a legible
 * size, the ward scrolls.
 * @param {number} beds
 * @param {number} width
 * @param {number} height
 */
function grid(beds, width, height) {
  const count = Math.max(1, Math.min(beds, MOST_ON_SCREEN));
  const most = Math.max(1, Math.min(count, Math.floor((width + GAP) / (LEAST_WIDTH + GAP))));
  let best = { columns: Math.max(1, Math.floor(width / SCROLLING_WIDTH)), rowHeight: 140, size: 0 };
  for (let columns = 1; columns <= most; columns++) {
    const rows = Math.ceil(count / columns);
    const [across, down] = [(width + GAP) / columns - GAP, (height + GAP) / rows - GAP];
    // The height of the digits, as tile.css sets it, less a penalty for empty places.
    const digits = across >= Math.max(420, 2.5 * down) ? Math.min(0.105 * across, 0.5 * down) : Math.min(0.18 * across, 0.38 * down);
    const size = digits * (count / (rows * columns)) ** 2;
    if (down >= LEAST_HEIGHT && size > best.size) best = { columns, rowHeight: Math.min(down, across), size };
  }
  return best;
}

/**
 * @param {string} unit
 * @returns {View}
 */
export function wardView(unit) {
  const element = h('div', { class: 'ward' });
  /** @type {ReturnType<typeof newTile>[]} */
  let tiles = [];
  let names = '';
  let box = { width: 0, height: 0 };

  function arrange() {
    const { columns, rowHeight } = grid(tiles.length, box.width, box.height);
    element.style.gridTemplateColumns = `repeat(${columns}, minmax(0, 1fr))`;
    element.style.gridAutoRows = `${Math.floor(rowHeight)}px`;
  }
  const sizes = new ResizeObserver(([{ contentRect }]) => {
    box = contentRect;
    arrange();
  });
  sizes.observe(element);

  return {
    element,
    update() {
      const beds = [...state.beds.keys()];
      if (names !== beds.join('\n')) {
        names = beds.join('\n');
        tiles.forEach((tile) => tile.close());
        tiles = beds.map((bed) => newTile(bed, link(unit, bed)));
        element.replaceChildren(...tiles.map((tile) => tile.element));
        arrange();
      }
      tiles.forEach((tile) => tile.update());
    },
    draw: (now) => tiles.forEach((tile) => tile.draw(now)),
    close() {
      sizes.disconnect();
      tiles.forEach((tile) => tile.close());
    },
  };
}
